//! Analyses of the whole graph.
