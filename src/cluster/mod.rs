//! `analyze` on several machines, on timely dataflow.
//!
//! Every process runs the same number of workers, and every worker the same program, in steps
//! that they take together ([`mesh`]). A worker reads a share of the input ([`load`]), and holds
//! the nodes whose ids hash to it with the edges that leave them ([`shard`]). Worker 0 ends up
//! with the result. [`peers`] brings the processes together, and ends all of them if one fails.

mod anf;
mod connectivity;
mod load;
mod mesh;
mod numbering;
mod parcel;
mod peers;
mod plan;
mod rows;
mod scc;
mod shard;
mod worklist;

use std::sync::Arc;

use anyhow::{Result, anyhow};
use crossbeam::channel::{self, Receiver};
use timely::communication::allocator::ProcessBuilder;
use timely::communication::allocator::zero_copy::initialize::initialize_networking_from_sockets;
use timely::communication::{AllocatorBuilder, Hooks};

use self::mesh::{Mesh, Traffic};
pub use self::peers::Membership;
use self::peers::{DataConnection, Peers};
pub use self::plan::{ClusterPlan, ClusterResult};
use crate::analysis::Context;

/// Takes this process's part in `plan`, and returns once the whole run has ended.
///
/// Process 0 calls `publish` with the result. If `ready` is an error, the others are told of it.
/// Workers may still be waiting for a lost peer afterwards, so the caller must end the process.
pub fn analyze(
    membership: &Membership,
    plan: ClusterPlan,
    ready: Result<()>,
    context: &Context,
    publish: impl FnOnce(ClusterResult) -> Result<()>,
) -> Result<()> {
    let terms = ready.and_then(|()| plan.terms());
    let traffic = Arc::new(Traffic::default());
    context.stage("waiting for the other processes", 0);
    let (peers, data_connections) = Peers::meet(membership, terms, context.threads, &traffic)?;
    let blame = |error| membership.blame(&error);
    let verdict = match start_workers(&peers, data_connections, plan, context, &traffic) {
        Ok(outcome) => peers.wait(&outcome, |outcome| publish(outcome).map_err(blame)),
        Err(error) => Err(blame(error)),
    };
    peers.announce(&verdict);
    context.pause();
    verdict.map_err(|cause| anyhow!(cause))?;
    tracing::info!("{traffic}");
    Ok(())
}

/// Returns the channel on which worker 0 sends its outcome.
fn start_workers(
    peers: &Peers,
    data_connections: Vec<Option<DataConnection>>,
    plan: ClusterPlan,
    context: &Context,
    traffic: &Arc<Traffic>,
) -> Result<Receiver<ClusterResult>> {
    let membership = peers.membership.clone();
    let threads = peers.threads;
    let hooks = Hooks::default();
    let local = ProcessBuilder::new_typed_vector(threads, hooks.refill.clone(), None);
    let (builders, network) = initialize_networking_from_sockets(
        local,
        data_connections,
        membership.process,
        threads,
        hooks,
    )?;
    let builders = builders.into_iter().map(AllocatorBuilder::Tcp).collect();
    let reporter = peers.reporter();
    let (sender, receiver) = channel::bounded(1);
    let context = context.clone();
    let traffic = traffic.clone();
    let work = move |worker: &mut timely::worker::Worker| {
        let context =
            if worker.index().is_multiple_of(threads) { &context } else { &context.quiet() };
        let mut mesh = Mesh::new(worker, threads, traffic.clone());
        match plan.run(&mut mesh, context) {
            Ok(None) => {}
            Ok(Some(outcome)) => _ = sender.send(outcome),
            // Closing the mesh would let the others go on without this worker's share.
            Err(error) => reporter.fail_and_wait(membership.blame(&error)),
        }
    };
    let workers = timely::execute::execute_from(builders, Box::new(network), <_>::default(), work);
    // Dropping them would join their threads, which never end once a peer is lost.
    std::mem::forget(workers.map_err(|cause| anyhow!("cannot start the workers: {cause}"))?);
    Ok(receiver)
}
