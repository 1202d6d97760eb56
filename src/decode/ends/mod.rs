//! Finds the two ends among the columns of a table or the fields of JSON objects.
//!
//! A [`TableSample`] scores each pair of columns by its `names` and its `values`. The best pair is the
//! [`Guess`], which is sure only if it scores well and no other pair comes close.

pub mod names;
pub mod values;

use self::names::{MAX_NAMED_COLUMNS, MarkedPair, NameSubject};
use self::values::{SampleColumn, ValueKind, same_graph};
use super::batch::excerpt;

/// Only this many columns are compared by their values alone.
const MAX_COMPARED_COLUMNS: usize = 64;
/// The least score of a sure guess, and its least lead over any pair that gives another graph.
const SURE_SCORE: f64 = 1.5;
const SURE_LEAD: f64 = 0.75;

/// The first rows of a table.
pub struct TableSample<'a> {
    /// Empty without a header.
    names: &'a [String],
    columns: Vec<SampleColumn<'a>>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Confidence {
    Sure,
    /// The ends could be right, but so could others.
    Unsure,
    /// No pair looks like ends.
    None,
}

#[derive(Clone, Debug)]
pub struct Guess {
    pub ends: [usize; 2],
    pub confidence: Confidence,
    /// The names had a part in it.
    pub by_name: bool,
    /// Names or values speak for these ends, and not just their being the first two.
    pub evident: bool,
    /// The next best pair.
    rival: Option<[usize; 2]>,
    /// A pair of columns, such as `dataset_l` and `dataset_r`, within whose values the ids may repeat.
    scope: Option<[usize; 2]>,
}

struct EndsCandidate {
    ends: [usize; 2],
    score: f64,
    by_name: bool,
}

impl<'a> TableSample<'a> {
    /// `cell` gives the value in a row and a column.
    pub fn new(
        names: &'a [String],
        [rows, width]: [usize; 2],
        cell: impl Fn(usize, usize) -> &'a [u8],
    ) -> TableSample<'a> {
        let column = |column| SampleColumn::new((0..rows).map(|row| cell(row, column)).collect());
        TableSample { names, columns: (0..width.clamp(2, MAX_NAMED_COLUMNS)).map(column).collect() }
    }

    pub fn names(&self) -> &'a [String] {
        self.names
    }

    pub fn column(&self, column: usize) -> Option<&SampleColumn<'a>> {
        self.columns.get(column)
    }

    /// How many columns at the start are empty or only number the rows.
    fn indent(&self) -> usize {
        let empty =
            self.columns.iter().take_while(|column| column.kind == ValueKind::Empty).count();
        let numbers = self.names.get(empty).is_some_and(|name| names::names_index(name))
            && self.column(empty).is_some_and(SampleColumn::counts_up);
        (empty + usize::from(numbers)).min(self.columns.len() - 2)
    }

    /// The first two columns that are neither an index nor `taken`.
    pub fn first_two(&self, taken: &[usize]) -> [usize; 2] {
        let mut free = (self.indent()..).filter(|at| !taken.contains(at));
        [(); 2].map(|()| free.next().unwrap_or_default())
    }

    /// Guesses the ends. The `taken` columns have another use. If one end is `given`, it finds the other.
    pub fn guess(&self, taken: &[usize], given: [Option<usize>; 2]) -> Guess {
        let known = names::known_pair(self.names);
        let is_time = |&end: &usize| self.column(end).is_some_and(|it| it.kind == ValueKind::Time);
        if let Some(ends) = known.filter(|ends| !ends.iter().all(is_time)) {
            let confidence = Confidence::Sure;
            let rival = None;
            let scope = None;
            return Guess { ends, confidence, by_name: true, evident: true, rival, scope };
        }
        let pairs = names::marked_pairs(self.names);
        let first_two = self.first_two(taken);
        let mut candidates = self.candidates(&pairs, first_two);
        candidates.retain(|EndsCandidate { ends, .. }| {
            let is_free = |side: usize| {
                given[side].map_or(!taken.contains(&ends[side]), |it| it == ends[side])
            };
            is_free(0) && is_free(1)
        });
        candidates.sort_by(|a, b| b.score.total_cmp(&a.score));
        let Some(best) = candidates.first().filter(|best| best.score >= 0.0) else {
            // Two columns, or columns of numbers without a header, leave no other way to read them.
            let no_choice = self.columns.len() == 2 || self.names.is_empty();
            let possible = no_choice && !first_two.iter().any(is_time);
            let confidence = match possible {
                true if first_two[1] < self.columns.len() && self.overlap(first_two) > 0.0 => {
                    Confidence::Sure
                }
                true => Confidence::Unsure,
                false => Confidence::None,
            };
            return Guess {
                ends: first_two,
                confidence,
                by_name: false,
                evident: false,
                rival: None,
                scope: None,
            };
        };
        let columns = |ends: [usize; 2]| ends.map(|end| &self.columns[end]);
        let mut rivals = candidates.iter().filter(|other| {
            let same = other.ends == best.ends || other.ends == [best.ends[1], best.ends[0]];
            !same && other.score >= 0.0 && !same_graph(columns(best.ends), columns(other.ends))
        });
        let rival = rivals.next();
        let close = rival.filter(|rival| rival.score > best.score - SURE_LEAD);
        let third_end = self.third_end(&pairs, best.ends);
        let no_choice = self.names.is_empty()
            || (self.names.len() == 2 && !names::names_attribute(&self.names[1]));
        let evident = best.score >= SURE_SCORE && (best.by_name || self.overlap(best.ends) > 0.0);
        let sure = close.is_none() && third_end.is_none() && (evident || no_choice);
        // In doubt, the first two columns stay the ends, since scripts may rely on that.
        let stays = |first: &&EndsCandidate| {
            let possible =
                first.score > best.score - SURE_LEAD || (!best.by_name && first.score > 0.0);
            !sure && first.ends == first_two && first.ends != best.ends && possible
        };
        let (best, rival) =
            candidates.iter().find(stays).map_or((best, rival), |first| (first, Some(best)));
        let scope = pairs
            .iter()
            .find(|pair| pair.subject == NameSubject::Scope && pair.columns != best.ends);
        Guess {
            ends: best.ends,
            confidence: if sure { Confidence::Sure } else { Confidence::Unsure },
            by_name: best.by_name,
            evident,
            rival: third_end.or(rival.map(|rival| rival.ends)),
            scope: scope.map(|pair| pair.columns).filter(|&scope| self.varies(scope)),
        }
    }

    fn overlap(&self, [a, b]: [usize; 2]) -> f64 {
        self.columns[a].overlap(&self.columns[b])
    }

    fn varies(&self, pair: [usize; 2]) -> bool {
        let mut values = pair.iter().flat_map(|&column| &self.columns[column].values);
        values.next().is_some_and(|first| values.any(|value| value != first))
    }

    /// A pair that continues the names of `ends`, as `bus2` continues `bus0` and `bus1`, and has values.
    fn third_end(&self, pairs: &[MarkedPair], ends: [usize; 2]) -> Option<[usize; 2]> {
        let own = pairs.iter().find(|pair| pair.columns == ends && !pair.directed)?;
        let continues = |pair: &&MarkedPair| {
            let mut new = pair.columns.iter().filter(|column| !ends.contains(column));
            let filled = |&column: &usize| self.columns[column].kind != ValueKind::Empty;
            pair.rest == own.rest && new.next().is_some_and(filled) && new.next().is_none()
        };
        pairs.iter().find(continues).map(|pair| pair.columns)
    }

    /// Whether a column only numbers the rows, whatever its name. It does if it counts up, and two
    /// later columns of integers look like ends. Otherwise it may list the nodes of a tree.
    fn numbers_rows(&self, first: usize) -> Confidence {
        let counts = self.column(first).filter(|it| it.values.len() > 3 && it.counts_up());
        let Some(rows) = counts.filter(|_| !self.names.is_empty()).map(|it| it.values.len()) else {
            return Confidence::None;
        };
        let later = self.columns.iter().take(MAX_COMPARED_COLUMNS).skip(first + 1);
        let later: Vec<&SampleColumn> =
            later.filter(|column| column.kind == ValueKind::Integer).collect();
        let pairs =
            later.iter().enumerate().flat_map(|(at, a)| later[..at].iter().map(move |b| (a, b)));
        let sharing: Vec<_> = pairs.filter(|(a, b)| a.overlap(b) >= 0.3).collect();
        if rows >= 12 && sharing.iter().any(|(a, b)| a.has_range_of(b)) {
            Confidence::Sure
        } else if sharing.is_empty() {
            Confidence::None
        } else {
            Confidence::Unsure
        }
    }

    fn candidates(&self, pairs: &[MarkedPair], first_two: [usize; 2]) -> Vec<EndsCandidate> {
        let first = self.column(first_two[0]);
        let numbers_rows = self.numbers_rows(first_two[0]);
        let starts_with_key = numbers_rows == Confidence::Sure
            || (first.is_some_and(SampleColumn::is_unique)
                && self.names.get(first_two[0]).is_some_and(|name| names::names_key(name)));
        let position = |[a, b]: [usize; 2]| f64::from([a.min(b), a.max(b)] == first_two);
        let mut candidates = Vec::new();
        for pair in
            pairs.iter().filter(|pair| pair.columns.iter().all(|&at| at < self.columns.len()))
        {
            let ends = pair.columns;
            let score = self.name_score(pair) + self.value_score(ends, Some(pair)) + position(ends);
            candidates.push(EndsCandidate { ends, score, by_name: true });
        }
        // Without a header, a third column of integers is a weight or a time.
        let only_first_two =
            self.names.is_empty() && first.is_some_and(|it| it.kind == ValueKind::Integer);
        let indent = self.indent();
        let compared = self.columns.len().min(MAX_COMPARED_COLUMNS);
        for b in 0..compared {
            for a in indent..b {
                let ends = [a, b];
                let integers = self.columns[a].kind == ValueKind::Integer;
                let overlap = self.overlap(ends);
                let base = if overlap >= if integers { 0.3 } else { 0.1 } {
                    // Row numbers and small ids overlap by chance.
                    match integers && a == first_two[0] {
                        true if starts_with_key => -0.5,
                        true if numbers_rows == Confidence::Unsure => 0.5,
                        _ => 0.5 + position(ends),
                    }
                } else if ends != first_two {
                    continue;
                } else if starts_with_key {
                    0.0
                } else {
                    let recurs = f64::from(!self.columns[a].is_unique());
                    let headerless =
                        f64::from(self.names.is_empty() && !self.columns[a].is_constant());
                    1.25 + 0.5 * recurs + headerless * recurs
                        - f64::from(self.columns[b].is_constant())
                };
                if ends == first_two || !(only_first_two && integers) {
                    let score = base + self.value_score(ends, None);
                    candidates.push(EndsCandidate { ends, score, by_name: false });
                }
            }
        }
        candidates
    }

    fn name_score(&self, pair: &MarkedPair) -> f64 {
        let first = &self.columns[pair.columns[0]];
        let is_span = matches!(&*pair.marker, "start" | "begin") && pair.rest.is_empty();
        let unrelated_numbers =
            first.kind == ValueKind::Integer && self.overlap(pair.columns) == 0.0;
        let are_strangers =
            first.kind != self.columns[pair.columns[1]].kind && self.overlap(pair.columns) == 0.0;
        let subject = match pair.subject {
            // A name and a number that points to another row, such as `name` and `manager_id`.
            _ if pair.marker == "-" && !pair.exact && are_strangers => 1.0,
            _ if is_span && first.could_be_epoch_times() => -2.0,
            NameSubject::Node => 4.0,
            NameSubject::Unnamed if pair.directed => 3.75,
            NameSubject::Id => 3.5,
            NameSubject::Unnamed => 3.0,
            NameSubject::Unknown if unrelated_numbers => 1.0,
            NameSubject::Unknown => 2.0,
            NameSubject::Scope => 0.5,
            NameSubject::Attribute => 0.0,
        };
        subject + 0.25 * f64::from(pair.directed) - f64::from(!pair.exact)
    }

    /// Ends share their values, seldom equal each other, and are neither measurements nor ports.
    fn value_score(&self, ends: [usize; 2], pair: Option<&MarkedPair>) -> f64 {
        let [a, b] = ends.map(|end| &self.columns[end]);
        let named_as_nodes = pair.is_some_and(|pair| {
            pair.subject == NameSubject::Node
                || (pair.subject == NameSubject::Unnamed && pair.directed)
        });
        let penalty = |column: &SampleColumn| match column.kind {
            ValueKind::Integer | ValueKind::Text => 0.0,
            ValueKind::Real | ValueKind::Interface if named_as_nodes => 1.0,
            ValueKind::Interface => 1.25,
            ValueKind::Real | ValueKind::Flag | ValueKind::Time | ValueKind::Empty => 9.0,
        };
        let (filled, equal) = a.filled_and_equal(b);
        let weight = if a.kind == ValueKind::Integer { 1.0 } else { 2.0 };
        let shared = weight * (2.0 * a.overlap(b)).min(1.0);
        // A small file may well be mostly loops, so they count less against its first two columns.
        let loop_weight = if self.columns.len() == 2 {
            0.0
        } else if ends == [0, 1] {
            3.0
        } else {
            6.0
        };
        let loops = loop_weight * equal as f64 / (filled + 1) as f64;
        let sparse = 2.0 * f64::from(filled * 2 < a.values.len());
        let constant = f64::from(a.is_constant() && b.is_constant());
        shared - loops - sparse - constant - f64::max(penalty(a), penalty(b))
    }

    /// A column as a flag takes it: its name, quoted for a shell if need be, or its number.
    fn flag_value(&self, columns: &[usize]) -> String {
        let name = |&column: &usize| {
            let usable = |name: &&String| {
                name.parse::<usize>().is_err()
                    && (1..=80).contains(&name.len())
                    && !name.contains(|letter: char| letter.is_control() || letter == '\'')
            };
            self.names.get(column).filter(usable).cloned().unwrap_or((column + 1).to_string())
        };
        let text = columns.iter().map(name).collect::<Vec<_>>().join(",");
        let plain = text.chars().all(|letter| letter.is_alphanumeric() || "_.,".contains(letter));
        if plain { text } else { format!("'{text}'") }
    }

    fn flags(&self, [src, dst]: [&[usize]; 2]) -> String {
        format!("--src {} --dst {}", self.flag_value(src), self.flag_value(dst))
    }

    /// The names of the columns, or else the first row.
    pub fn listing(&self) -> String {
        let first_row = self.columns.iter().filter_map(|column| column.values.first().copied());
        let mut shown: Vec<String> = match self.names {
            [] => first_row.map(excerpt).collect(),
            names => names.iter().map(|name| excerpt(name.as_bytes())).collect(),
        };
        if shown.len() > 40 {
            shown.splice(40.., [format!("and {} more", shown.len() - 40)]);
        }
        let what = if self.names.is_empty() { "The first row holds" } else { "The columns are" };
        format!("{what} {}", shown.join(", "))
    }

    /// What to tell the user about a guess that needs checking, with the flags to type.
    pub fn doubt(&self, guess: &Guess) -> Option<String> {
        let flags = |[src, dst]: [usize; 2]| self.flags([&[src], &[dst]]);
        let listing = self.listing();
        let advice = match (guess.confidence, guess.scope) {
            (Confidence::Sure, None) => return None,
            (Confidence::Sure, Some([a, b])) => {
                let flags = self.flags([&[a, guess.ends[0]], &[b, guess.ends[1]]]);
                let scope = self.flag_value(&[a]);
                return Some(format!("if an id is unique only within its {scope}, give {flags}"));
            }
            (Confidence::Unsure, _) => {
                let rival = guess.rival.map(|rival| format!(", or {}", flags(rival)));
                format!("Name them, as in {}{}", flags(guess.ends), rival.unwrap_or_default())
            }
            (Confidence::None, _) => "If two of them are, name them with --src and --dst".into(),
        };
        Some(format!(
            "it is not clear which two columns are the ends of an edge. {listing}. {advice}"
        ))
    }
}
