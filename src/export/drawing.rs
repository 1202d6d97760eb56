//! The graph as GraphML and as DOT, with its bridges and articulation points marked.

use std::io::Write;

use anyhow::{Result, bail};

use super::{Exporter, Format};
use crate::graph::NodeId;

impl Exporter<'_> {
    pub(super) fn draw(&self, format: Format, out: &mut impl Write) -> Result<()> {
        if format == Format::Graphml { self.graphml(out) } else { self.dot(out) }
    }

    fn graphml(&self, out: &mut impl Write) -> Result<()> {
        let sketch = self.sketch()?;
        let id = |node: NodeId| xml_attribute(&self.graph.names.get(node).to_string());
        self.order().nodes.iter().try_for_each(|&node| id(node).map(drop))?;

        let direction = if self.graph.undirected { "undirected" } else { "directed" };
        writeln!(out, r#"<?xml version="1.0" encoding="UTF-8"?>"#)?;
        writeln!(out, r#"<graphml xmlns="http://graphml.graphdrawing.org/xmlns">"#)?;
        for (mark, on) in [("articulation_point", "node"), ("bridge", "edge")] {
            writeln!(
                out,
                r#"<key id="{mark}" for="{on}" attr.name="{mark}" attr.type="boolean"/>"#
            )?;
        }
        writeln!(out, r#"<graph edgedefault="{direction}">"#)?;
        for &node in &self.order().nodes {
            let (id, mark) = (id(node)?, sketch.is_articulation_point(node));
            writeln!(
                out,
                r#"<node id="{id}"><data key="articulation_point">{mark}</data></node>"#
            )?;
        }
        self.edges_in_order(&mut |edge| {
            let (src, dst, mark) =
                (id(edge.src)?, id(edge.dst)?, sketch.is_bridge(edge.src, edge.dst));
            Ok(writeln!(
                out,
                r#"<edge source="{src}" target="{dst}"><data key="bridge">{mark}</data></edge>"#
            )?)
        })?;
        Ok(writeln!(out, "</graph>\n</graphml>")?)
    }

    fn dot(&self, out: &mut impl Write) -> Result<()> {
        let sketch = self.sketch()?;
        // DOT cannot end a string in one backslash. Doubled, each shows as one in the label.
        let id =
            |node| self.graph.names.get(node).to_string().replace('\\', r"\\").replace('"', "\\\"");
        let (kind, arrow) = if self.graph.undirected { ("graph", "--") } else { ("digraph", "->") };
        writeln!(out, "{kind} cutwatch {{")?;
        for &node in &self.order().nodes {
            let id = id(node);
            if id.contains('\0') {
                bail!("DOT cannot hold the id {id:?}: export csv, jsonl or parquet");
            }
            let mut attributes = Vec::new();
            if id.contains('&') {
                attributes.push(format!("label=\"{}\"", id.replace('&', "&amp;")));
            }
            if sketch.is_articulation_point(node) {
                attributes.push("articulation_point=true, color=red".to_owned());
            }
            let attributes = if attributes.is_empty() {
                String::new()
            } else {
                format!(" [{}]", attributes.join(", "))
            };
            writeln!(out, "  \"{id}\"{attributes};")?;
        }
        self.edges_in_order(&mut |edge| {
            let mark =
                if sketch.is_bridge(edge.src, edge.dst) { " [bridge=true, color=red]" } else { "" };
            Ok(writeln!(out, "  \"{}\" {arrow} \"{}\"{mark};", id(edge.src), id(edge.dst))?)
        })?;
        Ok(writeln!(out, "}}")?)
    }
}

/// A reader turns a bare tab or line break in an attribute into a space, so those are escaped too.
fn xml_attribute(id: &str) -> Result<String> {
    let mut text = String::with_capacity(id.len());
    for letter in id.chars() {
        match letter {
            '&' => text += "&amp;",
            '<' => text += "&lt;",
            '>' => text += "&gt;",
            '"' => text += "&quot;",
            '\t' | '\n' | '\r' => text += &format!("&#{};", u32::from(letter)),
            '\0'..' ' | '\u{fffe}' | '\u{ffff}' => {
                bail!("XML cannot hold the id {id:?}: export csv, jsonl or parquet")
            }
            _ => text.push(letter),
        }
    }
    Ok(text)
}
