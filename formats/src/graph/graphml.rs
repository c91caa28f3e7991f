//! GraphML, as networkx, igraph, Gephi and yEd write it.

use roxmltree::{Document, Node};

use super::links::{Direction, Graph, Links};
use super::options::Options;
use super::xml;
use crate::text::Text;
use crate::{Budget, Nodes, Result};

fn is_called(node: Node<'_, '_>, name: &str) -> bool {
    node.tag_name().name() == name
}

fn children<'a, 'x>(
    parent: Node<'a, 'x>,
    name: &'a str,
) -> impl Iterator<Item = Node<'a, 'x>> + Clone {
    parent.children().filter(move |child| is_called(*child, name))
}

pub(super) fn read(text: &Text, options: Options, budget: &Budget) -> Result<Graph> {
    budget.take(12.0 * text.content.len() as f64).map_err(|problem| text.error(problem))?;
    let xml = text.content.trim_start();
    let blank_lines = text.content[..text.content.len() - xml.len()].matches('\n').count();
    let xml = xml::prepared(xml).map_err(|problem| text.error(problem))?;
    let document = Document::parse(&xml).map_err(|cause| {
        let problem = match &cause {
            roxmltree::Error::UnknownEntityReference(name, _) => {
                format!(
                    "`&{name};` is an entity of a DTD, which is not expanded; write out its text"
                )
            }
            _ => format!("this is not well-formed XML ({cause}); save the graph again"),
        };
        text.line_error(blank_lines + cause.pos().row as usize, problem)
    })?;
    let fail = |at: Node<'_, '_>, problem: &str| {
        text.line_error(blank_lines + document.text_pos_at(at.range().start).row as usize, problem)
    };
    let root = document.root_element();
    let graph = root.descendants().find(|node| is_called(*node, "graph"));
    let graph =
        graph.ok_or_else(|| fail(root, "there is no <graph>; save the graph as GraphML"))?;
    // As in networkx, what lies in one of yEd's groups belongs to the graph, beside the group's own node.
    let elements =
        |name: &'static str| graph.descendants().filter(move |node| is_called(*node, name));
    let is_group = |inner: &Node<'_, '_>| {
        inner.parent().is_some_and(|node| node.attribute("yfiles.foldertype") == Some("group"))
    };
    let nested = elements("graph").skip(1).find(|inner| !is_group(inner));
    if let Some(other) = nested.or(elements("hyperedge").next()) {
        return Err(fail(
            other,
            "a nested graph or a hyperedge cannot be read; save one flat graph",
        ));
    }
    let mut reading = text.reading("GraphML");
    if elements("graph").nth(1).is_some() {
        reading.warn("each of its groups counts as a node, beside the nodes in it");
    }
    if children(root, "graph").nth(1).is_some() {
        reading.warn("it holds several graphs, and only the first is read");
    }
    let attribute = |node: Node<'_, '_>, name: &str| {
        let missing = || fail(node, &format!("this element has no `{name}`; add it"));
        node.attribute(name).map(str::to_owned).ok_or_else(missing)
    };
    let stated = match graph.attribute("edgedefault") {
        Some("directed") => Direction::Directed,
        // The standard demands the attribute, and networkx reads a graph without it as undirected.
        Some("undirected") | None => Direction::Undirected,
        Some(_) => {
            return Err(fail(graph, "`edgedefault` must be directed or undirected; correct it"));
        }
    };
    // An edge may name a node that is not listed.
    let listed = elements("node").map(|node| attribute(node, "id"));
    let ends =
        elements("edge").flat_map(|edge| ["source", "target"].map(|end| attribute(edge, end)));
    let ids = listed.chain(ends).collect::<Result<Vec<_>>>()?;
    let nodes = Nodes::declared(ids.iter().map(String::as_str), options.nodes)
        .map_err(|problem| text.error(problem))?;

    let is_weight = |key: &Node<'_, '_>| {
        let named =
            key.attribute("attr.name").is_some_and(|name| name.eq_ignore_ascii_case("weight"));
        named && key.attribute("for") != Some("node")
    };
    let keys: Vec<Node<'_, '_>> = children(root, "key").filter(is_weight).collect();
    let number = |node: Node<'_, '_>| node.text()?.trim().parse::<f64>().ok();
    let default_weight = keys.iter().flat_map(|&key| children(key, "default")).find_map(number);
    let mut links = Links::default();
    for edge in elements("edge") {
        let end = |name: &str| {
            nodes.number(&attribute(edge, name)?).map_err(|problem| fail(edge, &problem))
        };
        let undirected = match edge.attribute("directed") {
            None => None,
            Some("true" | "1") => Some(false),
            Some("false" | "0") => Some(true),
            Some(_) => return Err(fail(edge, "`directed` must be true or false; correct it")),
        };
        let weighs = |data: &Node<'_, '_>| {
            keys.iter().any(|key| key.attribute("id") == data.attribute("key"))
        };
        let weight = children(edge, "data").filter(weighs).find_map(number).or(default_weight);
        links.add([end("source")?, end("target")?], undirected, weight);
    }
    Ok(links.finish(nodes, stated, options, reading))
}
