use dinosim_formats::graph::{self, Format, Graph, Options};
use dinosim_formats::square::Square;
use dinosim_formats::{Nodes, Result};

use crate::common::{assert_refused, budget, file, fixtures, resaved};

const LINKS: [(u32, u32); 7] = [(0, 2), (1, 0), (2, 1), (2, 3), (3, 0), (3, 4), (4, 1)];
const ROWS: &str = "0 2\n1 0\n2 1\n2 3\n3 0\n3 4\n4 1\n";
const FROM_ONE: &str = "1 3\n2 1\n3 2\n3 4\n4 1\n4 5\n5 2\n";

fn nodes(nodes: usize) -> Options {
    Options { nodes, ..Options::default() }
}

fn read(name: &str, bytes: impl AsRef<[u8]>, options: Options) -> Result<Graph> {
    graph::read(file(name, bytes)?, options, &budget())
}

fn both_ways() -> Vec<(u32, u32)> {
    let mut links: Vec<_> = LINKS.iter().flat_map(|&(a, b)| [(a, b), (b, a)]).collect();
    links.sort();
    links
}

#[test]
fn every_saved_form_of_a_graph_is_that_graph() {
    for (name, bytes) in fixtures("digraph-").into_iter().chain(fixtures("graph-")) {
        let directed = name.starts_with("digraph");
        // A list from networkx does not say that it is undirected.
        let silent = ["edges", "commas", "adjacency", "tuples", "weights.txt", "attributes"];
        let symmetric =
            (!directed && silent.iter().any(|form| name.contains(form))).then_some(true);
        let texts =
            std::str::from_utf8(&bytes).ok().filter(|text| !text.contains('\0')).map(resaved);
        for bytes in texts.map_or(vec![bytes.clone()], Vec::from) {
            let graph = read(&name, bytes, Options { symmetric, ..nodes(5) }).unwrap();
            assert_eq!(graph.links, if directed { LINKS.to_vec() } else { both_ways() }, "{name}");
            assert!(
                !name.contains("named") || graph.nodes.names == ["a b", "café", "n2", "n10", "x&y"]
            );
        }
    }
}

#[test]
fn what_stands_above_a_list_is_no_link_whatever_the_separator() {
    for (top, rows, undirected) in [
        ("5 7\n", ROWS, false),
        ("5\n", ROWS, false),
        ("5 5 7\n", ROWS, false),
        ("5 7\n", FROM_ONE, false),
        ("u v\n", ROWS, false),
        ("# Directed graph (each unordered pair of nodes is saved once)\n", ROWS, false),
        ("% asym unweighted\n% 7 5 5\n", FROM_ONE, false),
        ("% sym unweighted\n", FROM_ONE, true),
        ("# Undirected graph: ../../data/output/x.txt\n# FromNodeId ToNodeId\n", ROWS, true),
        ("An undirected ring of mine\n", ROWS, true),
    ] {
        for separator in [" ", "\t", ",", ";", "|"] {
            let text = format!("{top}{rows}").replace(' ', separator);
            let graph =
                read("g", &text, Options { relabel: rows == FROM_ONE, ..nodes(5) }).unwrap();
            assert_eq!(
                graph.links,
                if undirected { both_ways() } else { LINKS.to_vec() },
                "{text}"
            );
        }
    }
}

#[test]
fn a_reading_says_what_was_found_and_skipped() {
    let text = "# mine\nSource,Target,Type,Weight\n0,1,Directed,1\n1,2,Undirected,1\n2,0,Directed,0\n2,2,Directed,1\n0,1,Directed,1\n";
    let graph = read("g.csv", text, nodes(3)).unwrap();
    assert_eq!(graph.links, [(0, 1), (1, 2), (2, 1)]);
    assert_eq!(
        graph.reading.to_string(),
        "g.csv: edge list with commas and a header, 3 nodes, 3 links, partly directed, as the file says; \
         skipped 1 comment line, 1 link of weight 0, 1 loop, 1 repeated link"
    );
    let overruled = read("g.csv", text, Options { symmetric: Some(false), ..nodes(3) }).unwrap();
    assert!(
        overruled.links.len() == 2 && overruled.reading.warnings[0].contains("symmetric = false")
    );
}

#[test]
fn rows_that_can_be_read_in_two_ways_are_refused_until_a_key_settles_them() {
    let regular = "0 1 3\n1 2 4\n2 3 0\n3 4 1\n4 0 2\n";
    for (text, options, words) in [
        (regular, nodes(5), "format = \"adjacency-list\""),
        ("0 1 2\n0 2 3\n1 3 4\n1 4 0\n2 0 1\n", nodes(5), "contacts"),
        (
            "20 1558 1567\n40 1560 1567\n40 1558 1560\n",
            Options { relabel: true, ..nodes(3) },
            "contacts",
        ),
        ("0.0 CONN 0 1 up\n", nodes(2), "contacts"),
        ("0 1 2\n1 0 2\n2 0 1\n", nodes(3), "format = \"matrix\""),
        ("4 3\n1 2\n2 3\n3 4\n", Options { relabel: true, ..nodes(4) }, "header = true"),
        ("0,1\n1.0,2.0\n2.0,0.0\n", nodes(3), "header = true"),
        ("0 1\n1 2\n2\n3 0\n", nodes(4), "line 3"),
        ("% bip unweighted\n1 1\n1 2\n", nodes(3), "bipartite"),
        ("0 1 0 0\n0 0 1 0\n0 0 0 1\n1 0 0 0\n", nodes(5), "network.agents = 4"),
        ("0 1 0\n0 0 nan\n1 0 0\n", nodes(3), "from 1 to 2 is missing"),
        ("*Vertices 2\n1 a\n", nodes(2), "Pajek"),
        ("digraph g {\n0 -> 1\n}\n", nodes(2), "Graphviz"),
        (
            "%%MatrixMarket matrix coordinate pattern general\n2 2 2\n1 2\n",
            nodes(2),
            "2 entries are announced",
        ),
        (
            "%%MatrixMarket matrix coordinate pattern general\n2 2 1\n0 1\n",
            nodes(2),
            "counts from 1",
        ),
        (&"<graphml>".repeat(100_000), nodes(2), "nested more than 64"),
        (&"graph [ ".repeat(100_000), nodes(2), "nested more than 64"),
    ] {
        assert_refused(read("g.txt", text, options), words);
    }
    let count =
        |name, format| read(name, regular, Options { format, ..nodes(5) }).unwrap().links.len();
    assert_eq!([count("g", Format::AdjacencyList), count("g.adjlist", Format::Auto)], [10, 10]);
    assert_eq!(count("g", Format::Edges), 4);
}

#[test]
fn a_labelled_matrix_follows_the_names_of_the_nodes() {
    let named = Nodes { count: 3, names: ["ams", "nyc", "tok"].map(String::from).into() };
    let arranged =
        |text: &str, nodes| Square::read(file("m", text)?, &budget())?.arranged(nodes, &budget());
    for text in [
        ",tok,ams,nyc\nnyc,6.5,4,0\nams,3,0,2\ntok,0,7,8\n",
        "city;nyc;ams;tok\nnyc;0;4;6,5\nams;2;0;3\ntok;8;7;0\n",
        "Round trips\n\"tok\" \"ams\" \"nyc\"\n\"tok\" 0 7 8\n\"ams\" 3 0 2\n\"nyc\" 6.5 4 0\n",
        "0 2 3\n4 0 6.5\n7 8 0\n",
        "3\n0 2 3\n4 0 6.5\n7 8 0\n",
        ",tok,ams,nyc\n0,0,7,8\n1,3,0,2\n2,6.5,4,0\n",
        ",TOK,AMS,NYC\nams,3,0,2\nnyc,6.5,4,0\ntok,0,7,8\n",
    ] {
        assert_eq!(
            arranged(text, &named).unwrap().matrix.values(),
            [0.0, 2.0, 3.0, 4.0, 0.0, 6.5, 7.0, 8.0, 0.0],
            "{text}"
        );
    }
    let totalled = ",ams,nyc,tok\nams,0,2,3\nnyc,4,0,6\ntok,7,8,0\nTotal,11,10,9\n";
    assert_refused(arranged(totalled, &named), "no square matrix");
    assert_refused(arranged(",tok,NY,ams\nams,3,2,0\nnyc,6,0,4\ntok,0,8,7\n", &named), "`nyc`");
    assert_refused(arranged("from,to,ms\n0,1,5\n1,2,6\n2,0,7\n", &named), "list of pairs");
    assert_refused(arranged("a,b,c\n0,1,1\n1,0,1\n1,1,0\n", &named), "spell the names alike");
    assert_refused(arranged("0 1 1\n1 0 x\n1 1 0\n", &named), "line 2, column 3");
}

#[test]
fn a_matrix_may_follow_its_size_or_have_its_labels_in_any_order() {
    let matrix = "0 0 1 0 0\n1 0 0 0 0\n0 1 0 1 0\n1 0 0 0 1\n0 1 0 0 0\n";
    for text in [
        format!("5\n{matrix}"),
        format!("5 5\n{matrix}"),
        format!("My graph\n5 7\n{matrix}"),
        "1 0 2 3 4\n0 1 0 0 0\n0 0 1 0 0\n1 0 0 1 0\n0 1 0 0 1\n1 0 0 0 0\n".into(),
    ] {
        assert_eq!(read("g", &text, nodes(5)).unwrap().links, LINKS, "{text}");
    }
    for pair in ["1 1\n1 1\n", "0 5\n2 0\n"] {
        assert_eq!(read("g", pair, nodes(2)).unwrap().links, [(0, 1), (1, 0)]);
    }
}

#[test]
fn a_matrix_that_is_not_square_is_no_edge_list() {
    let short = "0 0 1 0 0\n1 0 0 0 0\n0 1 0 1 0\n1 0 0 0 1\n";
    assert_refused(read("g", short, nodes(5)), "no square matrix");
    assert_refused(read("g", "0 3 1 7\n1 2 1 3\n1 3 1 2\n2 3 1 8\n", nodes(4)), "2 ways");
}

#[test]
fn no_row_of_an_adjacency_list_is_a_title() {
    let star = [(0, 1), (0, 2), (0, 3)];
    for text in ["a b c d\nb\nc\nd\n", "0 1 2 3\n1\n2\n3\n", "4 3\n0 1 2 3\n1\n2\n3\n"] {
        for separator in [" ", "\t", ",", ";"] {
            let text = text.replace(' ', separator);
            assert_eq!(read("g", &text, nodes(4)).unwrap().links, star, "{text}");
        }
    }
    assert_refused(read("g", "a b c\nb a\nc a\n", nodes(3)), "2 ways");
    assert_refused(read("g", "0-1\n1-2\n2-0\n", nodes(3)), "there is no link");
}

#[test]
fn a_heading_is_read_with_its_negations_and_counts() {
    for (top, links) in [
        ("# not directed\n", both_ways()),
        ("# a non-directed graph\n", both_ways()),
        ("# undirected: no\n", LINKS.to_vec()),
        ("5\n7\n", LINKS.to_vec()),
    ] {
        assert_eq!(read("g", format!("{top}{ROWS}"), nodes(5)).unwrap().links, links, "{top}");
    }
}

#[test]
fn a_weight_of_zero_is_no_link_whatever_the_other_weights_are() {
    for text in [
        "0 1 0\n1 2 inf\n2 3 1\n3 0 1\n",
        "0 1 0\n1 2 nan\n2 3 1\n3 0 1\n",
        "from,to,weight\n0,1,False\n1,2,True\n2,3,True\n3,0,True\n",
        "% asym positive\n0 1 0 5\n1 2 1 6\n2 3 1 7\n3 0 1 8\n",
        "% asym positive\n1 2\n0 1 0\n2 3 2\n3 0\n",
    ] {
        assert_eq!(read("g", text, nodes(4)).unwrap().links, [(1, 2), (2, 3), (3, 0)], "{text}");
    }
}

#[test]
fn whole_weights_are_not_mistaken_for_nodes() {
    let text = "0 1 2\n0 2 3\n1 2 3\n1 3 1\n2 3 1\n";
    assert_eq!(read("g", text, nodes(4)).unwrap().links.len(), 5);
    assert_eq!(
        read("g", "1 2 5\n", Options { relabel: true, ..nodes(2) }).unwrap().links,
        [(0, 1)]
    );
}

#[test]
fn graphml_is_read_as_networkx_reads_it_and_no_entity_is_expanded() {
    let graphml = |head: &str, body: &str| {
        format!("{head}<graphml><graph edgedefault='directed'>{body}</graph></graphml>")
    };
    let edge = "<edge source='a' target='b'/>";
    let doctype = "<!DOCTYPE graphml [<!-- it's > -->\n<!ENTITY e ']>'>]>";
    let commented = format!("<!--{}--><desc><![CDATA[{0}]]></desc>{edge}", "<a>".repeat(70));
    for text in [
        graphml(doctype, edge),
        graphml("", &commented),
        graphml("", &"<edge id='a->b' source='a' target='b' /> > ".repeat(70)),
        graphml("", &format!("<node id='a'/>{edge}")),
        graphml(
            "",
            &format!(
                "<node id='a' yfiles.foldertype='group'><graph><node id='b'/>{edge}</graph></node>"
            ),
        ),
    ] {
        assert_eq!(read("f", &text, nodes(2)).unwrap().links, [(0, 1)], "{text}");
    }
    assert_refused(read("f", graphml(doctype, "<node id='&e;'/>"), nodes(2)), "line 2: `&e;`");
}
