//! GML: keys with values, where a value may be a list of further keys in `[ ]`.

use std::collections::{BTreeMap, BTreeSet};

use super::links::{Direction, Graph, Links};
use super::options::Options;
use crate::names::excerpt;
use crate::text::Text;
use crate::{Budget, Nodes, Result};

const MAX_DEPTH: usize = 64;

#[derive(Debug)]
struct Entry<'a> {
    line: usize,
    key: &'a str,
    /// Empty for a list.
    value: &'a str,
    list: Vec<Entry<'a>>,
}

impl<'a> Entry<'a> {
    fn all(&self, key: &'static str) -> impl Iterator<Item = &Entry<'a>> + Clone {
        self.list.iter().filter(move |entry| entry.key.eq_ignore_ascii_case(key))
    }

    fn get(&self, key: &'static str) -> Option<&'a str> {
        self.all(key).next().map(|entry| entry.value)
    }
}

struct Parser<'a> {
    text: &'a Text,
    rest: &'a str,
    line: usize,
}

impl<'a> Parser<'a> {
    fn take(&mut self, length: usize) -> &'a str {
        let (taken, rest) = self.rest.split_at(length);
        self.line += taken.matches('\n').count();
        self.rest = rest;
        taken
    }

    /// A bracket, a word, or a string with its quotes; empty at the end.
    fn token(&mut self) -> Result<&'a str> {
        loop {
            self.take(self.rest.len() - self.rest.trim_start().len());
            if !self.rest.starts_with('#') {
                break;
            }
            self.take(self.rest.find('\n').unwrap_or(self.rest.len()));
        }
        let length = match self.rest.chars().next() {
            Some('[' | ']') => 1,
            Some('"') => {
                2 + self.rest[1..].find('"').ok_or_else(|| self.fail("a quote is never closed"))?
            }
            _ => self
                .rest
                .find(|c: char| c.is_whitespace() || "[]".contains(c))
                .unwrap_or(self.rest.len()),
        };
        Ok(self.take(length))
    }

    fn fail(&self, problem: &str) -> crate::Error {
        self.text.line_error(
            self.line,
            format!("{problem}; this is not whole GML, so save the graph again"),
        )
    }

    fn list(&mut self, depth: usize) -> Result<Vec<Entry<'a>>> {
        if depth > MAX_DEPTH {
            return Err(self.fail(&format!("lists are nested more than {MAX_DEPTH} deep")));
        }
        let mut entries = Vec::new();
        loop {
            let key = self.token()?;
            match (key, depth) {
                ("", 0) | ("]", 1..) => return Ok(entries),
                ("", _) => return Err(self.fail("the file ends within a list")),
                _ if !key.starts_with(|c: char| c.is_alphabetic() || c == '_') => {
                    return Err(self.fail(&format!("`{}` stands where a key should", excerpt(key))));
                }
                _ => {}
            }
            let line = self.line;
            entries.push(match self.token()? {
                "" | "]" => return Err(self.fail(&format!("`{}` has no value", excerpt(key)))),
                "[" => Entry { line, key, value: "", list: self.list(depth + 1)? },
                value => Entry { line, key, value: value.trim_matches('"'), list: Vec::new() },
            });
        }
    }
}

pub(super) fn read(text: &Text, options: Options, budget: &Budget) -> Result<Graph> {
    budget.take(16.0 * text.content.len() as f64).map_err(|problem| text.error(problem))?;
    let list = Parser { text, rest: &text.content, line: 1 }.list(0)?;
    let file = Entry { line: 1, key: "", value: "", list };
    let [graph] = file.all("graph").collect::<Vec<_>>()[..] else {
        return Err(text.error("there must be exactly one `graph [ … ]`; save one graph as GML"));
    };
    let required = |entry: &Entry<'_>, key: &'static str| {
        let missing =
            || text.line_error(entry.line, format!("this {} has no `{key}`; add it", entry.key));
        entry.get(key).map(str::to_owned).ok_or_else(missing)
    };
    // As in networkx, nodes go by their labels. Where those are missing or repeated, by their ids.
    let labels: BTreeSet<&str> = graph.all("node").filter_map(|node| node.get("label")).collect();
    let labelled = labels.len() == graph.all("node").count() && !labels.contains("");
    let mut names = BTreeMap::new();
    for node in graph.all("node") {
        // GML writes all but ASCII as HTML's character references.
        let name = required(node, if labelled { "label" } else { "id" })?;
        let name = html_escape::decode_html_entities(&name).into_owned();
        if names.insert(required(node, "id")?, name).is_some() {
            return Err(
                text.line_error(node.line, "an earlier node has the same id; give it another")
            );
        }
    }
    let nodes = Nodes::declared(names.values().map(String::as_str), options.nodes)
        .map_err(|problem| text.error(problem))?;
    let mut links = Links::default();
    for edge in graph.all("edge") {
        let end = |key: &'static str| {
            let id = required(edge, key)?;
            let unknown =
                || format!("no node has the id `{}`; add it, or remove the edge", excerpt(&id));
            let number = names.get(&id).ok_or_else(unknown).and_then(|name| nodes.number(name));
            number.map_err(|problem| text.line_error(edge.line, problem))
        };
        let weight =
            edge.get("weight").or(edge.get("value")).and_then(|weight| weight.parse().ok());
        links.add([end("source")?, end("target")?], None, weight);
    }
    let stated = match graph.get("directed") {
        Some("0") | None => Direction::Undirected,
        Some(_) => Direction::Directed,
    };
    Ok(links.finish(nodes, stated, options, text.reading("GML")))
}
