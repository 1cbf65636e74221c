//! The logical lines of an `.ode` file: continued, without comments, and with arrays written out.

use crate::expr;

/// The most elements of one array, and lines in all once arrays are written out.
const MAX_ELEMENTS: i64 = 1000;
const MAX_LINES: usize = 20_000;

type Numbered = (usize, String);

/// Each line, or the fault, comes with the number of the line on which it starts.
pub fn logical(text: &str) -> Result<Vec<Numbered>, Numbered> {
    let (mut lines, mut block) = (Vec::new(), None::<(std::ops::RangeInclusive<i64>, Vec<Numbered>)>);
    for (number, line) in joined(text) {
        let fail = |cause: String| (number, cause);
        let line = line.trim();
        if line.to_lowercase().starts_with("#include") {
            return Err(fail("`#include` is not supported; paste that file in".into()));
        }
        let code = line.split('#').next().unwrap_or("").trim();
        match (code.chars().next(), array_range(code).map_err(fail)?) {
            (Some('%'), Some((_, range))) if code[1..].trim_start().starts_with('[') => {
                block = Some((range, Vec::new()))
            }
            (Some('%'), _) if code == "%" => {
                if let Some((range, body)) = block.take() {
                    for (index, (number, line)) in
                        range.flat_map(|index| body.iter().map(move |line| (index, line))).take(MAX_LINES + 1)
                    {
                        lines.push((*number, subscripts(line, index).map_err(|cause| (*number, cause))?));
                    }
                }
            }
            (None | Some('%' | '"'), _) => {}
            (_, Some((span, range))) => {
                let pattern = format!("{}[j]{}", &code[..span.start], &code[span.end..]);
                for index in range {
                    lines.push((number, subscripts(&pattern, index).map_err(fail)?));
                }
            }
            _ if matches!(code.to_lowercase().as_str(), "d" | "done") => break,
            _ => match &mut block {
                Some((_, body)) => body.push((number, code.to_owned())),
                None => lines.push((number, subscripts(code, 0).map_err(fail)?)),
            },
        }
        if lines.len() > MAX_LINES {
            return Err(fail(format!("the arrays expand past the limit of {MAX_LINES} lines")));
        }
    }
    match block.and_then(|block| block.1.into_iter().next()) {
        Some((number, _)) => Err((number, "this block of arrays is not closed by a line with `%`".into())),
        None => Ok(lines),
    }
}

fn joined(text: &str) -> Vec<Numbered> {
    let (mut lines, mut continues) = (Vec::<Numbered>::new(), false);
    for (index, line) in text.lines().enumerate() {
        let own = line.trim_end().trim_end_matches('\\');
        match lines.last_mut().filter(|_| continues) {
            Some(last) => last.1 += own,
            None => lines.push((index + 1, own.to_owned())),
        }
        continues = line.trim_end().ends_with('\\');
    }
    lines
}

type ArrayRange = (std::ops::Range<usize>, std::ops::RangeInclusive<i64>);

/// The first `[a..b]` of a line: where it stands, and its indices.
fn array_range(line: &str) -> Result<Option<ArrayRange>, String> {
    let found = line.match_indices('[').find_map(|(open, _)| {
        let close = open + line[open..].find(']')?;
        Some((open..close + 1, line[open + 1..close].split_once("..")?))
    });
    let Some((span, (first, last))) = found.filter(|_| !line.starts_with('"') && !line.starts_with("% ")) else {
        return Ok(None);
    };
    match [first, last].map(|end| end.trim().parse::<u16>().map(i64::from)) {
        [Ok(first), Ok(last)] if (0..MAX_ELEMENTS).contains(&(last - first)) => Ok(Some((span, first..=last))),
        _ => Err(format!(
            "an array's range is two whole numbers, as in x[1..10], within the limit of {MAX_ELEMENTS} elements"
        )),
    }
}

/// `line` with each `[…]` replaced by its value at j = `index`.
fn subscripts(line: &str, index: i64) -> Result<String, String> {
    let (mut expanded, mut rest) = (String::new(), line);
    while let Some((before, (inside, after))) =
        rest.split_once('[').and_then(|(before, after)| Some((before, after.split_once(']')?)))
    {
        let value = expr::constant(&inside.to_lowercase().replace('j', &format!("({index})")))
            .ok()
            .filter(|value| value.fract() == 0.0);
        let value = value.ok_or_else(|| format!("the subscript `[{inside}]` is not a whole number made from j"))?;
        expanded += &if value < 0.0 { format!("{before}({value})") } else { format!("{before}{}", value.abs()) };
        rest = after;
    }
    Ok(expanded + rest)
}
