use crate::{Mode, Network, NodeLink, Scenario};

fn town() -> Network {
    let mut town = Network::undirected(Mode::Keyed);
    town.add_all_keyed([("c1", "plant", "hub"), ("c2", "hub", "plant"), ("c3", "hub", "farm")])
        .unwrap();
    town.set_root("plant", true).unwrap();
    town
}

#[test]
fn a_clone_goes_its_own_way() {
    let mut town = town();
    let before = town.clone();
    assert!(town.remove_key("c1").unwrap());
    town.add_keyed("c4", "farm", "mill").unwrap();
    assert_eq!((town.nodes(), town.connectivity().bridges), (4, 3));
    assert_eq!((before.nodes(), before.connectivity().bridges), (3, 1));
    assert!(before.has_key("c1") && !before.has_node("mill"));
    assert!(format!("{before:?}").starts_with("Network { mode: Keyed, undirected: true, nodes: 3"));
}

#[test]
fn threads_share_a_network_for_what_ifs_and_it_goes_on_changing() {
    let mut town = town();
    let stranded = |town: &Network, scenario| town.what_if(&scenario, 0).unwrap().stranded;
    std::thread::scope(|scope| {
        scope.spawn(|| assert_eq!(stranded(&town, Scenario::new().fail_key("c1")), Some(0)));
        scope.spawn(|| {
            assert_eq!(stranded(&town, Scenario::new().fail_link("hub", "plant")), Some(2))
        });
    });
    town.add_keyed("c4", "farm", "plant").unwrap();
    assert_eq!(stranded(&town, Scenario::new().fail_node("hub")), Some(0));
    assert_eq!(stranded(&town, Scenario::new().fail_key("c3").fail_key("c4")), Some(1));
}

#[test]
fn a_nodes_links_include_those_that_are_down() {
    let mut town = town();
    town.down("farm").unwrap();
    let link =
        |other: &str, up, parallel| NodeLink { other: other.into(), up, parallel, bridge: false };
    assert_eq!(
        town.links_of("hub").unwrap(),
        [link("farm", false, false), link("plant", true, true)]
    );
    assert!(town.links_of("nobody").unwrap_err().is::<crate::Unknown>());
}

#[test]
fn an_edge_that_is_refused_leaves_the_mode_as_it_was() {
    let mut network = Network::default();
    assert!(network.add_keyed("", "a", "b").is_err());
    assert!(network.add_all_keyed([("c1", "a", "b"), ("c2", "b", "")]).is_err());
    assert_eq!((network.mode(), network.nodes()), (Mode::Set, 0));
    network.add("a", "b").unwrap();
    assert!(network.add_keyed("c1", "b", "c").is_err());
    assert_eq!((network.mode(), network.nodes()), (Mode::Set, 2));
}
