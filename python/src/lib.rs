//! The extension module `cutwatch._core`, under the Python package in `../cutwatch`.
//!
//! An [`Engine`](engine::Engine) holds a [`cutwatch::Network`] and forwards calls to it. `ids` turns
//! Python objects into its ids and back, and `answers` turns its results into Python values. `work`
//! runs a call without the GIL and stops it on Ctrl-C. `errors` and `log` pass on what it has to say.

mod answers;
mod columns;
mod engine;
mod errors;
mod ids;
mod log;
mod work;

use cutwatch::Ends;
use pyo3::prelude::*;

/// The places of the two columns that hold the ends, and perhaps a warning.
#[pyfunction]
fn find_ends(
    names: Vec<String>,
    values: Vec<Vec<String>>,
    taken: Vec<usize>,
    given: [Option<usize>; 2],
) -> PyResult<([usize; 2], Option<String>)> {
    let ends = errors::without_panic(|| Ends::find(&names, &values, &taken, given));
    ends.map(|ends| (ends.columns, ends.warning)).map_err(errors::exception)
}

#[pymodule]
fn _core(module: &Bound<'_, PyModule>) -> PyResult<()> {
    // Every panic becomes an exception with its message, so it need not be printed as well.
    std::panic::set_hook(Box::new(|_| {}));
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add_class::<engine::Engine>()?;
    module.add_function(wrap_pyfunction!(find_ends, module)?)
}
