//! [`Engine`]: the library's [`Network`] with Python's objects for ids. `_network.py` documents the
//! methods, and lets in one thread at a time.

use std::path::PathBuf;

use anyhow::{Error, Result};
use cutwatch::analyses::AnfSettings;
use cutwatch::{FileReader, Id, Mode, Network, NetworkOptions, Record, Scenario, Unknown};
use pyo3::exceptions::{PyKeyError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyList, PyType};
use pyo3::{PyTraverseError, PyVisit};

use crate::answers::{self, rows};
use crate::columns::Column;
use crate::errors::exception;
use crate::ids::{Ids, Text};
use crate::log::Log;
use crate::work::{Cost, Shared, on_thread};

type Object<'py> = Bound<'py, PyAny>;
type Class<'py> = Bound<'py, PyType>;
type Rows<'py> = PyResult<Bound<'py, PyList>>;

const PASS: Cost = Cost::Pass(0);

#[pyclass(frozen, module = "cutwatch._core")]
pub struct Engine {
    shared: Shared,
    nodes: Ids,
    keys: Ids,
}

impl Engine {
    fn of(py: Python<'_>, shared: Shared, from_file: bool) -> Engine {
        Engine {
            nodes: Ids::new(py, shared.clone(), |network, id| network.has_node(id), from_file),
            keys: Ids::new(py, shared.clone(), |network, key| network.has_key(key), from_file),
            shared,
        }
    }

    fn ask<T: Send + 'static>(
        &self,
        py: Python<'_>,
        cost: Cost,
        question: impl FnOnce(&mut Network) -> Result<T> + Send + 'static,
    ) -> PyResult<T> {
        let answer = self.shared.run(py, cost, |state| question(&mut state.network));
        // After a signal the call may still hold the network, which a sweep would wait for.
        if answer.as_ref().is_err_and(|error| error.is::<PyErr>()) {
            return answer.map_err(exception);
        }
        let answer = answer.map_err(|error| self.exception(py, error).unwrap_or_else(|it| it));
        self.nodes.sweep(py)?;
        self.keys.sweep(py)?;
        answer
    }

    /// `added` is how many edges and nodes it brings at most.
    fn change<T: Send + 'static>(
        &self,
        py: Python<'_>,
        added: usize,
        change: impl FnOnce(&mut Network) -> Result<T> + Send + 'static,
    ) -> PyResult<T> {
        let cost = if added > 1 { Cost::Pass(added) } else { Cost::Step };
        let outcome = self.shared.run(py, cost, move |state| {
            state.size += added;
            Ok((change(&mut state.network)?, state.network.take_warnings()))
        });
        let (result, warnings) = outcome.map_err(exception)?;
        self.nodes.sweep(py)?;
        self.keys.sweep(py)?;
        report(py, Log { warnings, ..Log::default() })?;
        Ok(result)
    }

    /// Shows unknown ids as the user's own objects.
    fn exception(&self, py: Python<'_>, error: Error) -> PyResult<PyErr> {
        let node = |text| self.nodes.object(py, text);
        Ok(PyKeyError::new_err(match error.downcast_ref() {
            Some(Unknown::Node(id)) => format!("there is no node {:?}", node(id)?),
            Some(Unknown::Link(a, b)) => {
                format!("there is no link between {:?} and {:?}", node(a)?, node(b)?)
            }
            Some(Unknown::Key(key)) => {
                format!("there is no edge with the key {:?}", self.keys.object(py, key)?)
            }
            _ => return Ok(exception(error)),
        }))
    }
}

fn report(py: Python<'_>, Log { notes, warnings }: Log) -> PyResult<()> {
    if !notes.is_empty() || !warnings.is_empty() {
        py.import("cutwatch._report")?.call_method1("report", (notes, warnings))?;
    }
    Ok(())
}

#[pymethods]
impl Engine {
    #[new]
    fn new(
        py: Python<'_>,
        undirected: bool,
        parallel: bool,
        keyed: bool,
        drop_isolated: bool,
    ) -> Engine {
        let mut options = NetworkOptions::default();
        options.undirected = undirected;
        options.drop_isolated = drop_isolated;
        options.mode = match (keyed, parallel) {
            (true, _) => Mode::Keyed,
            (false, true) => Mode::Parallel,
            (false, false) => Mode::Set,
        };
        Engine::of(py, Shared::new(Network::new(options), 0), false)
    }

    #[staticmethod]
    fn read(
        py: Python<'_>,
        files: Vec<PathBuf>,
        flags: Vec<(String, String)>,
        weights: Option<Vec<(String, f64)>>,
    ) -> PyResult<(Engine, [u64; 3])> {
        let outcome = on_thread(py, move |cancel| {
            let mut reader = FileReader::default();
            for (flag, value) in flags {
                reader.set(&flag, &value)?;
            }
            if let Some(weights) = weights {
                reader.set_weights(weights)?;
            }
            Ok(Log::of(|| reader.set_cancel(cancel).read(files)))
        });
        let (read, log) = outcome.map_err(exception)?;
        report(py, log)?;
        let (mut network, tally) = read.map_err(exception)?;
        report(py, Log { warnings: network.take_warnings(), ..Log::default() })?;
        let engine = Engine::of(py, Shared::new(network, tally.events as usize), true);
        Ok((engine, [tally.events, tally.rejected, tally.filtered]))
    }

    fn __traverse__(&self, visit: PyVisit<'_>) -> Result<(), PyTraverseError> {
        self.nodes.traverse(&visit)?;
        self.keys.traverse(&visit)
    }

    fn add(&self, a: &Object<'_>, b: &Object<'_>, key: Option<&Object<'_>>) -> PyResult<()> {
        let mut record = Record::new(self.nodes.text(a)?, self.nodes.text(b)?);
        record.key = key.map(|key| self.keys.text(key)).transpose()?;
        self.change(a.py(), 1, |network| network.add_records([record]))
    }

    fn add_edges(
        &self,
        src: &Object<'_>,
        dst: &Object<'_>,
        keys: Option<&Object<'_>>,
        counts: Option<Vec<Option<f64>>>,
    ) -> PyResult<()> {
        let py = src.py();
        let src = Column::new(src, &self.nodes, "the start of edge")?;
        let dst = Column::new(dst, &self.nodes, "the end of edge")?;
        let keys = keys.map(|keys| Column::new(keys, &self.keys, "the key of edge")).transpose()?;
        let lengths =
            [Some(dst.len()), keys.as_ref().map(Column::len), counts.as_ref().map(Vec::len)];
        if let Some(other) = lengths.into_iter().flatten().find(|&other| other != src.len()) {
            let message = format!("one column has {} rows, and another {other}", src.len());
            return Err(PyValueError::new_err(message));
        }
        self.change(py, src.len(), move |network| {
            network.add_records((0..src.len()).map(|row| {
                let mut record = Record::new(src.get(row), dst.get(row));
                record.key = keys.as_ref().map(|keys| keys.get(row));
                record.count = counts.as_ref().and_then(|it| it[row]).filter(|it| !it.is_nan());
                record
            }))
        })
    }

    fn add_nodes(&self, nodes: &Object<'_>) -> PyResult<()> {
        let column = Column::new(nodes, &self.nodes, "node")?;
        self.change(nodes.py(), column.len(), move |network| {
            network.add_nodes((0..column.len()).map(|row| column.get(row)))
        })
    }

    fn remove(&self, a: &Object<'_>, b: &Object<'_>) -> PyResult<bool> {
        let src = self.nodes.text(a)?;
        let dst = self.nodes.text(b)?;
        self.change(a.py(), 0, |network| network.remove(src, dst))
    }

    fn remove_key(&self, key: &Object<'_>) -> PyResult<bool> {
        let text = self.keys.text(key)?;
        self.change(key.py(), 0, |network| network.remove_key(text))
    }

    fn remove_node(&self, node: &Object<'_>) -> PyResult<bool> {
        let text = self.nodes.text(node)?;
        let existed = self.change(node.py(), 0, {
            let text = text.clone();
            |network| network.remove_node(text)
        })?;
        text.with_text(|text| self.nodes.forget(node.py(), text)).map(|()| existed)
    }

    fn set_down(&self, node: &Object<'_>, down: bool) -> PyResult<()> {
        let text = self.nodes.text(node)?;
        self.change(node.py(), 0, move |it| if down { it.down(text) } else { it.up(text) })
    }

    fn set_root(&self, node: &Object<'_>, root: bool) -> PyResult<()> {
        let text = self.nodes.text(node)?;
        self.change(node.py(), 0, move |network| network.set_root(text, root))
    }

    fn set_weight(&self, node: &Object<'_>, weight: f64) -> PyResult<()> {
        let text = self.nodes.text(node)?;
        self.change(node.py(), 0, move |network| network.set_weight(text, weight))
    }

    fn has_node(&self, node: &Object<'_>) -> PyResult<bool> {
        let text = self.nodes.text(node)?;
        self.ask(node.py(), Cost::Step, |network| Ok(network.has_node(text)))
    }

    fn node_count(&self, py: Python<'_>) -> PyResult<usize> {
        self.ask(py, Cost::Step, |network| Ok(network.nodes()))
    }

    fn nodes<'py>(&self, py: Python<'py>) -> PyResult<Vec<Object<'py>>> {
        self.nodes.objects(py, &self.ask(py, PASS, |network| Ok(network.ids()))?)
    }

    /// Whether it is undirected, and its mode.
    fn settings(&self, py: Python<'_>) -> PyResult<(bool, String)> {
        let mode = |network: &Network| format!("{:?}", network.mode()).to_lowercase();
        self.ask(py, Cost::Step, move |network| Ok((network.is_undirected(), mode(network))))
    }

    fn parallel_links(&self, py: Python<'_>) -> PyResult<u64> {
        self.ask(py, Cost::Step, |network| Ok(network.parallel_links()))
    }

    fn connectivity<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        answers::counts(py, self.ask(py, Cost::Step, |network| Ok(network.connectivity()))?)
    }

    fn supply<'py>(&self, py: Python<'py>) -> PyResult<Object<'py>> {
        answers::dict(py, &self.ask(py, PASS, |network| Ok(network.supply()))?, &self.nodes)
    }

    fn supply_of<'py>(&self, node: &Object<'py>) -> PyResult<Object<'py>> {
        let py = node.py();
        let text = self.nodes.text(node)?;
        answers::dict(py, &self.ask(py, PASS, |network| network.supply_of(text))?, &self.nodes)
    }

    fn pair<'py>(&self, py: Python<'py>, ends: [Object<'py>; 2]) -> PyResult<Object<'py>> {
        let [a, b] = self.nodes.pair(&ends)?;
        answers::dict(py, &self.ask(py, Cost::Step, |network| network.pair(a, b))?, &self.nodes)
    }

    fn reaches(&self, py: Python<'_>, ends: [Object<'_>; 2]) -> PyResult<bool> {
        let is_quick = self.ask(py, Cost::Step, |network| Ok(network.has_reach_index()))?;
        let [a, b] = self.nodes.pair(&ends)?;
        self.ask(py, if is_quick { Cost::Step } else { PASS }, |network| network.reaches(a, b))
    }

    fn bridges<'py>(&self, py: Python<'py>, row: &Class<'py>) -> Rows<'py> {
        let node = |text: &str| self.nodes.object(py, text);
        let found = self.ask(py, PASS, |network| Ok(network.bridges()))?;
        rows(row, found, |it| Ok((node(&it.a)?, node(&it.b)?, it.cut_off)))
    }

    fn articulation_points<'py>(&self, py: Python<'py>, row: &Class<'py>) -> Rows<'py> {
        let found = self.ask(py, PASS, |network| Ok(network.articulation_points()))?;
        rows(row, found, |it| Ok((self.nodes.object(py, &it.id)?, it.pieces, it.cut_off)))
    }

    fn failures<'py>(&self, py: Python<'py>, row: &Class<'py>) -> Rows<'py> {
        let node = |text: String| self.nodes.object(py, &text);
        rows(row, self.ask(py, PASS, |network| Ok(network.failures()))?, |it| {
            let key = it.key.map(|key| self.keys.object(py, &key)).transpose()?;
            let b = it.b.map(node).transpose()?;
            Ok((it.kind, node(it.a)?, b, key, it.stranded, it.weight))
        })
    }

    fn dominators<'py>(&self, py: Python<'py>, row: &Class<'py>) -> Rows<'py> {
        let node = |text: String| self.nodes.object(py, &text);
        rows(row, self.ask(py, PASS, Network::dominators)?, |it| {
            Ok((node(it.id)?, it.dominator.map(node).transpose()?, it.dominates))
        })
    }

    fn what_if<'py>(
        &self,
        py: Python<'py>,
        fail_nodes: Vec<Object<'py>>,
        fail_links: Vec<[Object<'py>; 2]>,
        fail_keys: Vec<Object<'py>>,
        add_links: Vec<[Object<'py>; 2]>,
        limit: Option<usize>,
    ) -> PyResult<Object<'py>> {
        let texts = |ids: &Ids, objects: &[Object<'py>]| -> PyResult<_> {
            objects.iter().map(|object| Ok(ids.text(object)?.into())).collect()
        };
        let links = |links: &[[Object<'py>; 2]]| -> PyResult<_> {
            links.iter().map(|ends| Ok(self.nodes.pair(ends)?.map(String::from))).collect()
        };
        let mut scenario = Scenario::default();
        scenario.fail_nodes = texts(&self.nodes, &fail_nodes)?;
        scenario.fail_keys = texts(&self.keys, &fail_keys)?;
        scenario.fail_links = links(&fail_links)?;
        scenario.add_links = links(&add_links)?;
        let limit = limit.unwrap_or(usize::MAX);
        let outcome = self.ask(py, PASS, move |network| network.what_if(&scenario, limit))?;
        answers::dict(py, &outcome, &self.nodes)
    }

    fn mend<'py>(
        &self,
        row: &Class<'py>,
        count: Option<usize>,
        candidates: Option<Vec<([Object<'py>; 2], f64)>>,
    ) -> Rows<'py> {
        let py = row.py();
        let mut listed = Vec::<(Text, Text, f64)>::new();
        for (ends, cost) in candidates.iter().flatten() {
            listed.push(self.nodes.pair(ends).map(|[a, b]| (a, b, *cost))?);
        }
        let has_candidates = candidates.is_some();
        let links = self.ask(py, Cost::Unbounded, move |network| {
            if has_candidates { network.mend_from(listed, count) } else { Ok(network.mend(count)) }
        })?;
        let node = |text: &str| self.nodes.object(py, text);
        rows(row, links, |link| Ok((node(&link.a)?, node(&link.b)?, link.protects)))
    }

    fn strong_components<'py>(&self, py: Python<'py>, row: &Class<'py>) -> PyResult<Object<'py>> {
        let (ids, found) = self.ask(py, PASS, |it| Ok((it.ids(), it.strong_components()?)))?;
        let answer = answers::dict(py, &found.summary, &self.nodes)?;
        let nodes = ids.iter().zip(found.component);
        let nodes = rows(row, nodes, |(id, scc)| Ok((self.nodes.object(py, id)?, scc)))?;
        answer.set_item("nodes", nodes).map(|()| answer)
    }

    fn neighbourhood<'py>(
        &self,
        row: &Class<'py>,
        max_hops: Option<u32>,
        registers: Option<u32>,
    ) -> PyResult<Object<'py>> {
        let py = row.py();
        let mut settings = AnfSettings::default();
        settings.registers = registers;
        let settings = max_hops.map_or(settings, |hops| settings.with_max_hops(hops));
        let (ids, found) =
            self.ask(py, Cost::Unbounded, move |it| Ok((it.ids(), it.neighbourhood(settings)?)))?;
        let answer = answers::dict(py, &found.summary, &self.nodes)?;
        let nodes = rows(row, ids.iter().enumerate(), |(at, id)| {
            Ok((self.nodes.object(py, id)?, found.reaches[at], found.importance[at]))
        })?;
        answer.set_item("nodes", nodes).map(|()| answer)
    }
}
