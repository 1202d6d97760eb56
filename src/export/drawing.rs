//! The graph as GraphML and as DOT, with its bridges and articulation points marked.

use std::io::Write;

use anyhow::{Result, bail};

use super::graph::{EdgeRow, Exporter};
use super::kinds::Format;
use crate::graph::{Name, NodeId};

impl Exporter<'_> {
    pub(super) fn draw(&self, format: Format, out: &mut impl Write) -> Result<()> {
        if format == Format::Graphml { self.graphml(out) } else { self.dot(out) }
    }

    fn graphml(&self, out: &mut impl Write) -> Result<()> {
        let sketch = self.sketch()?;
        let id = |node: NodeId| xml_attribute(&self.contents.names.get(node).to_string());
        // An id that cannot be written fails the export before its first byte.
        for &node in &self.order().nodes {
            id(node)?;
        }

        let direction = if self.contents.undirected { "undirected" } else { "directed" };
        writeln!(out, r#"<?xml version="1.0" encoding="UTF-8"?>"#)?;
        writeln!(out, r#"<graphml xmlns="http://graphml.graphdrawing.org/xmlns">"#)?;
        let fields = [
            ("articulation_point", "node", "boolean"),
            ("bridge", "edge", "boolean"),
            ("count", "edge", "int"),
            ("key", "edge", "string"),
        ];
        for (name, on, kind) in &fields[..2 + self.contents.mode as usize] {
            writeln!(
                out,
                r#"<key id="{name}" for="{on}" attr.name="{name}" attr.type="{kind}"/>"#
            )?;
        }
        writeln!(out, r#"<graph edgedefault="{direction}">"#)?;
        for &node in &self.order().nodes {
            let id = id(node)?;
            let mark = sketch.is_articulation_point(node);
            writeln!(
                out,
                r#"<node id="{id}"><data key="articulation_point">{mark}</data></node>"#
            )?;
        }
        self.edges_in_order(&mut |EdgeRow { edge, copies, key }| {
            let src = id(edge.src)?;
            let dst = id(edge.dst)?;
            let mark = sketch.is_bridge(edge.src, edge.dst);
            write!(out, r#"<edge source="{src}" target="{dst}"><data key="bridge">{mark}</data>"#)?;
            if let Some(copies) = copies {
                write!(out, r#"<data key="count">{copies}</data>"#)?;
            }
            if let Some(key) = key {
                write!(out, r#"<data key="key">{}</data>"#, xml_attribute(&key.to_string())?)?;
            }
            Ok(writeln!(out, "</edge>")?)
        })?;
        Ok(writeln!(out, "</graph>\n</graphml>")?)
    }

    fn dot(&self, out: &mut impl Write) -> Result<()> {
        let sketch = self.sketch()?;
        let id = |node| dot_string(self.contents.names.get(node));
        // An id that cannot be written fails the export before its first byte.
        for &node in &self.order().nodes {
            id(node)?;
        }
        let (kind, arrow) =
            if self.contents.undirected { ("graph", "--") } else { ("digraph", "->") };
        writeln!(out, "{kind} cutwatch {{")?;
        for &node in &self.order().nodes {
            let id = id(node)?;
            let mut attributes = Vec::new();
            if id.contains('&') {
                attributes.push(format!("label=\"{}\"", id.replace('&', "&amp;")));
            }
            if sketch.is_articulation_point(node) {
                attributes.push("articulation_point=true, color=red".to_owned());
            }
            writeln!(out, "  \"{id}\"{};", dot_list(&attributes))?;
        }
        self.edges_in_order(&mut |EdgeRow { edge, copies, key }| {
            let mut attributes = Vec::from_iter(
                sketch.is_bridge(edge.src, edge.dst).then(|| "bridge=true, color=red".to_owned()),
            );
            attributes.extend(copies.map(|copies| format!("count={copies}")));
            attributes.extend(key.map(dot_string).transpose()?.map(|key| format!("key=\"{key}\"")));
            Ok(writeln!(
                out,
                "  \"{}\" {arrow} \"{}\"{};",
                id(edge.src)?,
                id(edge.dst)?,
                dot_list(&attributes)
            )?)
        })?;
        Ok(writeln!(out, "}}")?)
    }
}

/// DOT cannot end a string in one backslash. Doubled, each shows as one in the label.
fn dot_string(name: Name<'_>) -> Result<String> {
    let id = name.to_string();
    if id.contains('\0') {
        bail!("DOT cannot hold the id {id:?}: export csv, jsonl or parquet");
    }
    Ok(id.replace('\\', r"\\").replace('"', "\\\""))
}

fn dot_list(attributes: &[String]) -> String {
    if attributes.is_empty() { String::new() } else { format!(" [{}]", attributes.join(", ")) }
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
