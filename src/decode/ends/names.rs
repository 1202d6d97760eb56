//! What the names of columns say about the ends: [`known_pair`] for the names that settle it, and
//! [`marked_pairs`] for names that differ only by a pair of markers, as `bus0` and `bus1` do.

/// Names past this many columns are not examined.
pub const MAX_NAMED_COLUMNS: usize = 256;

/// The names that need no evidence from values, best first.
const KNOWN: [[&str; 2]; 3] = [["src", "dst"], ["source", "target"], ["from", "to"]];

/// Each marker on the left pairs with each on the right. A dash stands for no marker.
/// These say which end is the source.
const DIRECTED_MARKERS: &[[&str; 2]] = &[
    [
        "from fr src source start begin origin orig von ab quelle quell anfang anfangs de desde origen \
         origem inicio inicial depart départ début debut da origine partenza van bron från fra od \
         от из откуда начало источник początkowy alku başlangıç начальный 首端 上游 起点 起始 始点 源 首 출발 시작 \
         من από đầu",
        "to dst dest destination target tgt sink resp end stop nach bis zu ziel ende vers à a hasta hacia \
         destino para fin fim final arrivee arrivée cible destinazione arrivo naar tot doel till til do \
         до в куда конец приемник eind slut końcowy loppu bitiş конечный 末端 下游 终点 终止 終点 目的 目标 末 도착 종료 \
         إلى προς cuối",
    ],
    ["f", "t"],
    ["parent", "child"],
    ["subject", "object"],
    ["sender", "receiver recipient"],
    ["sending", "receiving"],
    ["caller", "callee"],
    ["calling", "called"],
    ["client", "server"],
    ["payer", "payee"],
    ["upstream up us inlet amont montante oben", "downstream down ds outlet aval jusante unten"],
    ["predecessor", "successor"],
    ["local lokal near 本端 -", "remote rem peer neighbor neighbour far counterparty nachbar 对端"],
    ["-", "parent manager depends dependency requires"],
];
/// These only tell two ends apart.
const PLAIN_MARKERS: &[[&str; 2]] = &[
    ["0", "1"],
    ["1", "2"],
    ["2", "3"],
    ["a", "b z"],
    ["а", "б"],
    ["u", "v"],
    ["i", "j"],
    ["l left", "r right"],
    ["hv primary first", "mv lv secondary second"],
];

const FILLER_WORDS: &str = "name of on de d du del di";
const ID_WORDS: &str = "id ids uid uuid key no nr num number code idx ref";
const RECORD_WORDS: &str = "edge link line cable pipe branch circuit";
/// Words for a node that are hardly ever part of an id.
const GENERIC_NODE_WORDS: &str =
    "node nodes vertex bus host hostname ip addr address device site knoten";
const NODE_WORDS: &str = "router switch station substation junction manhole account service system \
    sysname chassis asn user person airport city location pop noeud nœud nodo nudo nó barra knoop \
    gerät geraet standort équipement equipement equipo dispositivo poste узел 节点 设备 母线 노드 điểm";
/// Words for what describes an end, but is none.
const ATTRIBUTE_WORDS: &str = "port ports interface intf if ifname iface slot pin vlan type kind status \
    state connected time date day year timestamp ts at lat lon lng latitude longitude x y coord \
    elevation level offset voltage kv vn speed score weight count amount balance zone anschluss \
    schnittstelle puerto porta порт 端口 zeit datum fecha hora heure";
/// Words for a scope within which an id may be unique.
const SCOPE_WORDS: &str = "dataset namespace tenant";

fn is_in(list: &str, word: &str) -> bool {
    list.split(' ').any(|known| known == word)
}

/// A name in lower case, split at punctuation, at capitals and between letters and digits.
pub fn words(name: &str) -> Vec<String> {
    let letters: Vec<char> = name.chars().take(128).collect();
    let mut words = vec![String::new()];
    for (at, &letter) in letters.iter().enumerate() {
        let starts_word = at.checked_sub(1).map(|at| letters[at]).is_some_and(|before| {
            let lower_follows = letters.get(at + 1).is_some_and(|next| next.is_lowercase());
            before.is_numeric() != letter.is_numeric()
                || (letter.is_uppercase() && (before.is_lowercase() || lower_follows))
        });
        if starts_word || !letter.is_alphanumeric() {
            words.push(String::new());
        }
        if let Some(word) = words.last_mut()
            && letter.is_alphanumeric()
        {
            word.extend(letter.to_lowercase());
        }
    }
    words.retain(|word| !word.is_empty());
    words
}

/// The column that Neo4j marks with a role, as in `person:START_ID(People)`.
pub fn neo4j_column(names: &[String], role: &str) -> Option<usize> {
    let has_role =
        |name: &String| name.to_lowercase().split('(').next().is_some_and(|it| it.ends_with(role));
    names.iter().position(|name| name.contains(':') && has_role(name))
}

/// The column that has a known name for the source (`side` 0) or the target.
pub fn known_column(names: &[String], side: usize) -> Option<usize> {
    KNOWN
        .iter()
        .find_map(|pair| names.iter().position(|name| name.eq_ignore_ascii_case(pair[side])))
}

pub fn known_pair(names: &[String]) -> Option<[usize; 2]> {
    let find = |wanted: &str| names.iter().position(|name| name.eq_ignore_ascii_case(wanted));
    KNOWN
        .iter()
        .find_map(|[src, dst]| Some([find(src)?, find(dst)?]))
        .or_else(|| Some([known_column(names, 0)?, known_column(names, 1)?]))
        .or_else(|| Some([neo4j_column(names, ":start_id")?, neo4j_column(names, ":end_id")?]))
}

/// Whether a name is that of a row's own number.
pub fn names_index(name: &str) -> bool {
    is_in("id index idx row no nr edge_id", &name.to_lowercase())
        || matches!(name, "" | "#" | "Unnamed: 0")
}

/// Whether a name is that of a record's own id or name.
pub fn names_key(name: &str) -> bool {
    names_index(name)
        || words(name).last().is_some_and(|word| {
            word == "name" || is_in(ID_WORDS, word) || is_in(RECORD_WORDS, word)
        })
}

/// Whether a text is more likely the name of a column than a value.
pub fn is_column_word(name: &str) -> bool {
    let name = name.to_lowercase();
    let usual = "id name type status label weight length description user item service";
    [usual, RECORD_WORDS, GENERIC_NODE_WORDS].iter().any(|list| is_in(list, &name))
}

/// Whether a name is that of something that describes a node or an edge.
pub fn names_attribute(name: &str) -> bool {
    words(name).iter().any(|word| is_in(ATTRIBUTE_WORDS, word))
}

/// What the rest of a name, without its marker, says that the column holds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum NameSubject {
    /// The name is only the marker.
    Unnamed,
    Node,
    Id,
    Unknown,
    Attribute,
    Scope,
}

/// One way to split a name into a marker and the rest.
struct Split {
    column: usize,
    marker: String,
    rest: Vec<String>,
    subject: NameSubject,
}

impl Split {
    fn new(column: usize, marker: &str, rest: Vec<String>) -> Split {
        let has = |list| rest.iter().any(|word| is_in(list, word));
        let subject = match () {
            _ if has(ATTRIBUTE_WORDS) => NameSubject::Attribute,
            _ if has(SCOPE_WORDS) => NameSubject::Scope,
            _ if has(GENERIC_NODE_WORDS) || has(NODE_WORDS) => NameSubject::Node,
            _ if rest.is_empty() => NameSubject::Unnamed,
            _ if has(ID_WORDS) || rest == ["name"] => NameSubject::Id,
            _ => NameSubject::Unknown,
        };
        Split { column, marker: marker.into(), rest, subject }
    }

    /// The rest without words such as `id`.
    fn stem(&self) -> impl Iterator<Item = &String> {
        self.rest.iter().filter(|word| !is_in(FILLER_WORDS, word) && !is_in(ID_WORDS, word))
    }

    /// Whether the rest says no more than that the column holds nodes.
    fn is_bare(&self) -> bool {
        self.stem().all(|word| is_in(GENERIC_NODE_WORDS, word) || is_in(NODE_WORDS, word))
    }
}

fn splits(column: usize, name: &str, markers: &[&str]) -> Vec<Split> {
    let words = words(name);
    let mut splits = vec![Split::new(column, "-", words.clone())];
    for (at, word) in words.iter().enumerate() {
        let without = |len: usize, left: &str| {
            let left = Some(left.to_owned()).filter(|left| !left.is_empty());
            words[..at]
                .iter()
                .cloned()
                .chain(left)
                .chain(words[at + len..].iter().cloned())
                .collect()
        };
        for &marker in markers {
            let after = word.strip_prefix(marker);
            // A marker may be written as one word with the rest, as in `fbus` or `Zielknoten`.
            if let Some(left) = after.or_else(|| word.strip_suffix(marker)) {
                let known =
                    || [GENERIC_NODE_WORDS, NODE_WORDS, ID_WORDS].iter().any(|it| is_in(it, left));
                let is_digit = marker.as_bytes()[0].is_ascii_digit();
                if left.is_empty() || (!is_digit && (marker.len() > 2 || known())) {
                    splits.push(Split::new(column, marker, without(1, left)));
                }
            } else if marker
                .strip_prefix(word)
                .is_some_and(|more| words.get(at + 1).is_some_and(|it| it == more))
            {
                splits.push(Split::new(column, marker, without(2, "")));
            }
        }
    }
    splits
}

/// Two columns whose names differ by a pair of markers.
#[derive(Clone, Debug)]
pub struct MarkedPair {
    pub columns: [usize; 2],
    /// The marker of the first.
    pub marker: String,
    /// The markers say which end is the source.
    pub directed: bool,
    /// Apart from the markers, the names are just the same.
    pub exact: bool,
    pub subject: NameSubject,
    /// The first name without its marker.
    pub rest: Vec<String>,
}

impl MarkedPair {
    /// Whether the names are so generic that they are hardly ids, as `node1` is and `router1` is not.
    pub fn is_generic(&self) -> bool {
        self.subject == NameSubject::Id
            || self.rest.iter().any(|word| is_in(GENERIC_NODE_WORDS, word))
    }
}

pub fn marked_pairs(names: &[String]) -> Vec<MarkedPair> {
    let families = || {
        let directed = DIRECTED_MARKERS.iter().map(|family| (family, true));
        directed.chain(PLAIN_MARKERS.iter().map(|family| (family, false)))
    };
    let mut markers: Vec<&str> = families()
        .flat_map(|(family, _)| family)
        .flat_map(|list| list.split_whitespace())
        .collect();
    markers.sort_unstable();
    markers.dedup();
    let named = names.iter().take(MAX_NAMED_COLUMNS).enumerate();
    let named = named.filter(|(_, name)| name.chars().any(char::is_alphabetic));
    let all: Vec<Split> = named.flat_map(|(column, name)| splits(column, name, &markers)).collect();
    let mut pairs = Vec::new();
    for ([first, second], directed) in families() {
        let seconds: Vec<&Split> =
            all.iter().filter(|split| is_in(second, &split.marker)).collect();
        for a in all.iter().filter(|split| !seconds.is_empty() && is_in(first, &split.marker)) {
            for b in seconds.iter().filter(|b| b.column != a.column) {
                let exact = a.rest == b.rest;
                // One letter says too little to pair names that differ in more.
                let telling = directed && a.marker.len().min(b.marker.len()) > 1 || a.marker == "-";
                // As in `employee_id` and `manager_id`.
                let refers = a.marker == "-"
                    && a.column == 0
                    && [a, *b].iter().all(|it| it.subject == NameSubject::Id);
                let alike = a.stem().eq(b.stem()) || ((a.is_bare() || refers) && b.is_bare());
                if exact || (telling && alike) {
                    let subject =
                        if a.subject == NameSubject::Unnamed { b.subject } else { a.subject };
                    pairs.push(MarkedPair {
                        columns: [a.column, b.column],
                        marker: a.marker.clone(),
                        directed: directed
                            && (telling || subject != NameSubject::Unnamed || a.marker.len() > 1),
                        exact,
                        subject,
                        rest: a.rest.clone(),
                    });
                }
            }
        }
    }
    pairs
}
