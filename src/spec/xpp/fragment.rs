//! Text in our grammar, and XPPAUT's operators and functions written in it.

/// The highest order of a Bessel function. The work grows with the order.
const MAX_BESSEL_ORDER: f64 = 1000.0;

/// XPPAUT divides by this in place of 0.
const ZERO_DIVISOR: f64 = 2.23e-15;

/// How tightly the outermost operator of some text of ours binds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Level {
    Condition,
    Sum,
    Product,
    Power,
    Atom,
}

/// Part of an expression, which knows when it needs brackets.
#[derive(Clone, Debug)]
pub struct Fragment {
    pub text: String,
    pub level: Level,
    /// Known if the text is a constant.
    pub value: Option<f64>,
}

impl Fragment {
    pub fn atom(text: String, value: Option<f64>) -> Self {
        Self { text, level: Level::Atom, value }
    }

    pub fn number(value: f64) -> Self {
        let text = format!("{value:?}").trim_end_matches(".0").to_owned();
        let level = if value.is_sign_negative() { Level::Product } else { Level::Atom };
        Self { text, level, value: Some(value) }
    }

    /// The text, in brackets unless it binds at least as tightly as `level`.
    fn at(&self, level: Level) -> String {
        if self.level >= level { self.text.clone() } else { format!("({})", self.text) }
    }

    pub fn negative(&self) -> Self {
        Self { text: format!("-{}", self.at(Level::Power)), level: Level::Product, value: self.value.map(|x| -x) }
    }

    pub fn not(&self) -> Self {
        let value = self.value.map(|x| f64::from(x == 0.0));
        Self { text: format!("not {}", self.at(Level::Atom)), level: Level::Condition, value }
    }

    /// Joins two by one of XPPAUT's operators.
    pub fn combine(&self, operator: &str, right: &Self) -> Self {
        if operator == "/" && right.value == Some(0.0) {
            return self.combine(operator, &Self::number(ZERO_DIVISOR));
        }
        let join = |level, before, symbol: &str, after| Self {
            text: format!("{}{symbol}{}", self.at(before), right.at(after)),
            level,
            value: self.value.zip(right.value).map(|(a, b)| apply(operator, a, b)),
        };
        match operator {
            "+" | "-" => join(Level::Sum, Level::Sum, &format!(" {operator} "), Level::Product),
            "*" | "/" => join(Level::Product, Level::Product, operator, Level::Power),
            "^" | "**" => join(Level::Power, Level::Atom, "^", Level::Atom),
            "&" => join(Level::Condition, Level::Sum, " and ", Level::Sum),
            "|" => join(Level::Condition, Level::Sum, " or ", Level::Sum),
            _ => join(Level::Condition, Level::Sum, &format!(" {operator} "), Level::Sum),
        }
    }
}

fn apply(operator: &str, a: f64, b: f64) -> f64 {
    match operator {
        "+" => a + b,
        "-" => a - b,
        "*" => a * b,
        "/" => a / b,
        "^" | "**" => a.powf(b),
        "&" => f64::from(a != 0.0 && b != 0.0),
        "|" => f64::from(a != 0.0 || b != 0.0),
        "<" => f64::from(a < b),
        "<=" => f64::from(a <= b),
        ">" => f64::from(a > b),
        ">=" => f64::from(a >= b),
        "==" => f64::from(a == b),
        _ => f64::from(a != b),
    }
}

/// How many arguments `name` takes, if it is a function that is worked out at once for constants.
pub fn arity_without_counterpart(name: &str) -> Option<usize> {
    match name {
        "flr" | "ceil" | "erf" | "erfc" | "lgamma" => Some(1),
        "mod" | "besselj" | "bessely" => Some(2),
        _ => None,
    }
}

/// The value of one of XPPAUT's functions, if all its arguments are constants.
pub fn value_of(name: &str, given: &[Fragment]) -> Option<f64> {
    let values: Vec<f64> = given.iter().map(|fragment| fragment.value).collect::<Option<_>>()?;
    Some(match (name, &values[..]) {
        ("exp", [x]) => x.exp(),
        ("ln" | "log", [x]) => x.ln(),
        ("log10", [x]) => x.log10(),
        ("sqrt", [x]) => x.sqrt(),
        ("sin", [x]) => x.sin(),
        ("cos", [x]) => x.cos(),
        ("tan", [x]) => x.tan(),
        ("asin", [x]) => x.asin(),
        ("acos", [x]) => x.acos(),
        ("atan", [x]) => x.atan(),
        ("atan2", &[y, x]) => y.atan2(x),
        ("sinh", [x]) => x.sinh(),
        ("cosh", [x]) => x.cosh(),
        ("tanh", [x]) => x.tanh(),
        ("abs", [x]) => x.abs(),
        ("min", &[a, b]) => a.min(b),
        ("max", &[a, b]) => a.max(b),
        ("heav", &[x]) => f64::from(x >= 0.0),
        ("sign", &[x]) => f64::from(x > 0.0) - f64::from(x < 0.0),
        ("flr", [x]) => x.floor(),
        ("ceil", [x]) => x.ceil(),
        // XPPAUT adds the divisor to a negative remainder, whatever the divisor's sign: mod(-7,-3) is -4.
        ("mod", &[a, b]) if a % b < 0.0 => a % b + b,
        ("mod", &[a, b]) => a % b,
        ("erf", &[x]) => libm::erf(x),
        ("erfc", &[x]) => libm::erfc(x),
        ("lgamma", &[x]) => libm::lgamma(x),
        ("besselj", &[order, x]) if order.abs() <= MAX_BESSEL_ORDER => libm::jn(order as i32, x),
        ("bessely", &[order, x]) if order.abs() <= MAX_BESSEL_ORDER => libm::yn(order as i32, x),
        _ => return None,
    })
}

/// A call of one of XPPAUT's functions, if our grammar can say the same.
pub fn counterpart(name: &str, given: &[Fragment]) -> Option<Fragment> {
    let atom = |text| Some(Fragment::atom(text, value_of(name, given)));
    let product = |text| Some(Fragment { text, level: Level::Product, value: value_of(name, given) });
    match (name, given) {
        (
            "exp" | "ln" | "log" | "log10" | "sqrt" | "sin" | "cos" | "tan" | "atan" | "sinh" | "cosh" | "tanh" | "abs",
            [x],
        ) => atom(format!("{name}({})", x.text)),
        ("min" | "max", [a, b]) => atom(format!("{name}({}, {})", a.text, b.text)),
        ("heav", [x]) => atom(format!("if({} < 0, 0, 1)", x.at(Level::Sum))),
        ("sign", [x]) => atom(format!("if({0} < 0, -1, {0} > 0)", x.at(Level::Sum))),
        // Half-angle formulas, arranged so that no divisor nears 0 and no digits cancel.
        ("asin", [x]) => product(format!("2*atan({0}/(1 + sqrt((1 - {0})*(1 + {0}))))", x.at(Level::Product))),
        ("acos", [x]) => product(format!("4*atan(sqrt(1 - {0})/(sqrt(2) + sqrt(1 + {0})))", x.at(Level::Product))),
        ("atan2", [y, x]) => atom(angle(&y.at(Level::Atom), &x.at(Level::Atom))),
        _ => None,
    }
}

/// A call of one of XPPAUT's functions that round, for arguments that are no constants.
pub fn staircase(name: &str, given: &[Fragment]) -> Option<Fragment> {
    let text = match (name, given) {
        ("flr", [x]) => format!("floor({})", x.text),
        ("ceil", [x]) => format!("(-floor(-{}))", x.at(Level::Atom)),
        // With a negative divisor, XPPAUT's is not ours.
        ("mod", [x, divisor]) if divisor.value.is_none_or(|value| value > 0.0) => {
            format!("mod({}, {})", x.text, divisor.text)
        }
        _ => return None,
    };
    Some(Fragment::atom(text, None))
}

/// atan2, measured from the nearer half of the x axis. It is 0 at the origin.
fn angle(y: &str, x: &str) -> String {
    let square = format!("{x}^2 + {y}^2");
    let left = format!("if({y} < 0, -pi, pi) - 2*atan({y}/(sqrt({square}) - {x}))");
    let right = format!("if({square} > 0, 2*atan({y}/(sqrt({square}) + {x})), 0)");
    format!("if({x} < 0, {left}, {right})")
}
