//! Writes a model's tables, and counts the loop iterations that a thread needs for it.

use std::cmp::Reverse;

use upom_core::relax::Parts;

use super::layout::*;
use super::scale::MOST_POLLS;
use super::vary::MOST_INFLATION;

/// A line of up to this many entries is summed by one thread.
const LONGEST_ALONE: usize = 16;
/// The loops over all variables in one turn, beside those over their columns; and the loops over all rows or groups.
const VARIABLE_LOOPS: usize = 4;
const ROW_LOOPS: usize = 14;
/// The loops over all variables that a scale takes, beside its polls.
const SCALE_LOOPS: usize = 5;

/// A sparse line: indices, each with a coefficient.
type Line = Vec<(usize, f64)>;

pub(super) struct Tables {
    pub layout: Layout,
    pub words: Vec<i32>,
    /// The most loop iterations of one thread in one turn of [`advance`](super::newton::advance), which no other
    /// kernel exceeds but that of the scale; and in that one.
    pub turn_iterations: usize,
    pub scale_iterations: usize,
}

/// A thread of a team: the line, its own place in the team, and the team's size.
#[derive(Clone, Copy)]
struct Member {
    line: usize,
    lane: usize,
    lanes: usize,
}

impl Tables {
    /// The model has so many `own_rows`, and its Hessian this `inverse`. `None` if a number is beyond single precision.
    pub fn new(parts: &Parts, own_rows: usize, inverse: &[f64]) -> Option<Self> {
        let mut rows = vec![Line::new(); parts.sides.len()];
        let mut columns = vec![Line::new(); parts.columns.len()];
        for &(k, i, value) in &parts.entries {
            rows[k].push((i, value));
            columns[i].push((k, value));
        }
        let groups: Vec<Line> =
            parts.groups.iter().map(|group| group.members.iter().map(|&i| (i, 1.0)).collect()).collect();
        let [row_teams, group_teams] = [&rows, &groups].map(|lines| teams(lines));
        let layout = Layout {
            variables: columns.len(),
            rows: rows.len(),
            own_rows,
            groups: groups.len(),
            convex: parts.squares.len() + parts.coupled.len(),
            coupled: parts.coupled.len(),
            terms: parts.entries.len(),
            table_words: 0,
            table_stride: 0,
            row_rounds: row_teams.len().div_ceil(WORKGROUP),
            group_rounds: group_teams.len().div_ceil(WORKGROUP),
            sign: parts.sign as f32,
        };

        let mut writer = Writer { layout, words: vec![0; layout.first_entry()], fits: true };
        writer.write_variables(parts, &columns);
        writer.write_rows(parts, &rows);
        writer.write_teams(0, &row_teams, &rows);
        writer.write_teams(layout.row_rounds, &group_teams, &groups);
        writer.write_convex(parts, inverse);
        let layout = Layout { table_words: writer.words.len(), ..layout };
        let mut sources: Vec<usize> = (0..layout.terms).collect();
        sources.sort_by_key(|&term| parts.entries[term].1);
        writer.words.extend(sources.into_iter().map(|term| term as i32));

        // Each loop takes one iteration more than its length, to find that it has ended.
        let passes = |count: usize| count.div_ceil(WORKGROUP) + 1;
        let longest = |lines: &[Line]| lines.iter().map(Vec::len).max().unwrap_or(0);
        let of_columns: usize = columns.chunks(WORKGROUP).map(|round| longest(round) + 1).sum();
        let of_teams = |members: &[Member], lines: &[Line]| -> usize {
            let of_member =
                |member: &Member| lines[member.line].len().div_ceil(member.lanes) + 2 * member.lanes + 4;
            members.chunks(WORKGROUP).filter_map(|round| round.iter().map(of_member).max()).sum::<usize>() + 4
        };
        let turn_iterations = 2 * of_columns
            + 2 * of_teams(&row_teams, &rows)
            + 3 * of_teams(&group_teams, &groups)
            + VARIABLE_LOOPS * passes(layout.variables)
            + (layout.coupled + 3) * passes(layout.coupled)
            + ROW_LOOPS * passes(layout.rows);
        let scale_iterations = (MOST_POLLS + SCALE_LOOPS) * (passes(layout.variables) + 1);
        writer.fits.then_some(Self { layout, words: writer.words, turn_iterations, scale_iterations })
    }
}

/// Gives each line about as many threads as the root of its length. The teams are powers of two and come largest
/// first, so none lies across two rounds.
fn teams(lines: &[Line]) -> Vec<Member> {
    let mut order: Vec<usize> = (0..lines.len()).collect();
    order.sort_by_key(|&line| Reverse(lines[line].len()));
    let team = |line: usize| {
        let length = lines[line].len();
        let lanes =
            if length > LONGEST_ALONE { length.isqrt().next_power_of_two().min(WORKGROUP) } else { 1 };
        (0..lanes).map(move |lane| Member { line, lane, lanes })
    };
    order.into_iter().flat_map(team).collect()
}

fn median_term(row: &Line, units: &[f64]) -> f64 {
    let mut terms: Vec<f64> =
        row.iter().map(|&(i, value)| value.abs() * units[i]).filter(|&term| term > 0.0).collect();
    let middle = terms.len().saturating_sub(1) / 2;
    if terms.is_empty() { 1.0 } else { *terms.select_nth_unstable_by(middle, f64::total_cmp).1 }
}

struct Writer {
    layout: Layout,
    words: Vec<i32>,
    fits: bool,
}

impl Writer {
    fn write_variables(&mut self, parts: &Parts, columns: &[Line]) {
        let layout = self.layout;
        for (i, column) in parts.columns.iter().enumerate() {
            let [first, end] = self.push(&columns[i]);
            for (vector, word) in
                [(FIRST, first as i32), (END, end as i32), (GROUP, NONE), (PLACE, NONE), (BOUND_ROW, NONE)]
            {
                self.words[layout.of_variable(vector, i)] = word;
            }
            for (vector, value) in [
                (LOWER, column.lower),
                (UPPER, column.upper),
                (SPACING, column.spacing),
                (UNIT, parts.units[i]),
                (COLUMN_SUM, parts.column_sums[i]),
                (LEAST_MEAN, parts.clearances[i][0]),
                (MOST_MEAN, parts.clearances[i][1]),
            ] {
                self.words[layout.of_variable(vector, i)] = self.float(value);
            }
        }
    }

    fn write_rows(&mut self, parts: &Parts, rows: &[Line]) {
        let layout = self.layout;
        for (k, &[lower, upper]) in parts.sides.iter().enumerate() {
            self.words[layout.of_row(KEPT_BY, k)] = NONE;
            for (vector, value) in [
                (LOWER_SIDE, lower),
                (UPPER_SIDE, upper),
                (RANGE, if upper.is_finite() { upper - lower } else { 0.0 }),
                (ROW_SCALE, parts.row_scales[k]),
                (CEILING, parts.ceilings[k]),
                (TYPICAL_TERM, median_term(&rows[k], &parts.units).min(1.0)),
            ] {
                self.words[layout.of_row(vector, k)] = self.float(value);
            }
        }
        for (index, group) in parts.groups.iter().enumerate() {
            self.words[layout.of_row(KEPT_BY, group.row)] = index as i32;
            self.words[layout.of_group(IS_OPTIONAL, index)] = group.optional.into();
            self.words[layout.of_group(GROUP_ROW, index)] = group.row as i32;
            group.members.iter().for_each(|&i| self.words[layout.of_variable(GROUP, i)] = index as i32);
        }
    }

    fn write_convex(&mut self, parts: &Parts, inverse: &[f64]) {
        let layout = self.layout;
        for &(i, compliance) in &parts.squares {
            self.words[layout.of_variable(COMPLIANCE, i)] = self.float(compliance);
        }
        for (place, &(i, curvature)) in parts.coupled.iter().enumerate() {
            let compliance = inverse[place * (layout.coupled + 1)];
            self.fits &= compliance * curvature <= f64::from(MOST_INFLATION);
            self.words[layout.of_member(place)] = i as i32;
            self.words[layout.of_variable(PLACE, i)] = place as i32;
            self.words[layout.of_variable(COMPLIANCE, i)] = self.float(compliance);
        }
        // Far from the diagonal an entry may be too small for single precision, and then counts for nothing.
        let words = inverse.iter().map(|&value| (value as f32).to_bits().cast_signed());
        self.words[layout.of_inverse(0, 0)..].iter_mut().zip(words).for_each(|(own, word)| *own = word);
        for &(k, i, _) in parts.entries.iter().filter(|entry| entry.0 >= layout.own_rows) {
            self.words[layout.of_variable(BOUND_ROW, i)] = k as i32;
        }
    }

    fn write_teams(&mut self, first_round: usize, members: &[Member], lines: &[Line]) {
        let spans: Vec<[usize; 2]> = lines.iter().map(|line| self.push(line)).collect();
        for place in 0..members.len().next_multiple_of(WORKGROUP) {
            let words = members.get(place).map_or([0, 0, NONE, 1], |&Member { line, lane, lanes }| {
                [spans[line][0] + ENTRY_WORDS * lane, spans[line][1], line, lanes].map(|word| word as i32)
            });
            for (vector, word) in [FIRST, END, LINE, LANES].into_iter().zip(words) {
                self.words
                    [self.layout.of_round(first_round + place / WORKGROUP, vector, place % WORKGROUP)] = word;
            }
        }
    }

    /// Adds the entries of `line`, and gives the word at which they start and that at which they end.
    fn push(&mut self, line: &Line) -> [usize; 2] {
        let first = self.words.len();
        for &(index, value) in line {
            let value = self.float(value);
            self.words.extend([index as i32, value]);
        }
        [first, self.words.len()]
    }

    fn float(&mut self, value: f64) -> i32 {
        let single = value as f32;
        self.fits &= value.is_infinite() || value == 0.0 || (single.is_normal() && single.abs() < HUGE);
        single.clamp(-HUGE, HUGE).to_bits().cast_signed()
    }
}
