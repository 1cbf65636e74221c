//! `import`. The expected values are XPPAUT's, or a function's own where they need more than its seven digits.

use std::f64::consts::{FRAC_PI_2, PI};

use serde_json::{Value, json};

use crate::support::{Outcome, Scratch, assert_near, project, run};

fn imported(ode: &str) -> Outcome {
    Scratch::new().write("model.ode", ode).bifsweep("import model.ode")
}

#[test]
fn import_follows_xppauts_grammar() {
    let cases = [
        ("2^3^2", 64.0),
        ("-2^2", -4.0),
        ("3<1+4", 4.0),
        ("2*3>2", 2.0),
        ("heav(0)", 1.0),
        ("1|0*0", 1.0),
        ("IF(A>1)THEN(f(a,1))ELSE(0)", 0.5),
    ];
    for (formula, value) in cases {
        let yaml =
            imported(&format!("p A = 2\r\ndp/dt = ({formula}) \\\r\n - P # note\r\nf(u,a)=a/u\r\nd\r\nnonsense"))
                .ok()
                .stdout;
        let spec = bifsweep::Spec::parse(&format!("model:\n  {}", yaml.replace('\n', "\n  "))).unwrap();
        assert_eq!(bifsweep::equilibria(&spec).equilibria[0].state, [value], "{yaml}");
    }
}

#[test]
fn import_refuses_by_name_what_a_model_cannot_hold() {
    let cases = [
        ("x'=-delay(x,y)", "state-dependent delay"),
        ("z=x^2\nx'=-delay(z,1)", "only a state has a past"),
        ("wiener w\nx'=w", "noise"),
        ("x'=normal(0,1)", "noise"),
        ("global 1 y-1 {y=0}", "events"),
        ("table h h.tab\nx'=h(x)", "tables"),
        ("0=y-1", "algebraic"),
        ("x'=abs(int{exp(-t)#x})", "an integral"),
        ("f(u)=f(u)+f(u)\nx'=f(x)", "calls itself"),
        ("par a=1/3", "plain number"),
        ("x[1..60000]'=1", "limit"),
    ];
    cases.into_iter().for_each(|(line, part)| imported(&format!("y'=-y\n{line}")).refused(&["model.ode:", part]));
}

fn fixture(name: &str) -> Outcome {
    Scratch::new()
        .write(name, std::fs::read(project("tests/fixtures/xpp").join(name)).unwrap())
        .bifsweep(&format!("import {name}"))
}

fn model(outcome: Outcome) -> Value {
    serde_yaml::from_str(&outcome.ok().stdout).unwrap()
}

/// The state of the model's first equilibrium.
fn rest(outcome: Outcome) -> Vec<f64> {
    let yaml = outcome.ok().stdout;
    let spec = bifsweep::Spec::parse(&format!("model:\n  {}", yaml.replace('\n', "\n  "))).unwrap();
    bifsweep::equilibria(&spec).equilibria[0].state.to_vec()
}

fn starts(outcome: Outcome) -> Vec<f64> {
    model(outcome)["states"].as_object().unwrap().values().map(|state| state["initial"].as_f64().unwrap()).collect()
}

#[track_caller]
fn assert_values(declarations: &str, cases: &[(&str, f64)]) {
    const ROUNDING: f64 = 1e-13;
    for (formula, expected) in cases {
        let found = rest(imported(&format!("{declarations}\nx'=({formula})-x")))[0];
        assert!(
            (found - expected).abs() <= ROUNDING * expected.abs(),
            "{declarations}: {formula} is {found}, not {expected}"
        );
    }
}

#[test]
fn the_sample_files_mean_what_their_headers_say() {
    assert_eq!(model(fixture("not-binds-loosely.ode"))["equations"]["x"], "not (a < b)");
    assert!((rest(fixture("atan2.ode"))[0] - (PI - 1e-9)).abs() < 1e-14);
    assert_eq!(model(fixture("argument-called-t.ode"))["equations"]["x"], "1 - x^2");
    assert_eq!(starts(fixture("array-initial-formula.ode")), [0.25, 0.5, 0.75]);
    assert_eq!(starts(fixture("start-is-a-name.ode")), [0.0]);
    assert_eq!(rest(fixture("constant-mod.ode")), [2.0]);
    assert_eq!(model(fixture("sum.ode"))["equations"]["x1"], "(x0 + x1 + x2)/4 - x1 + 1");
    assert_eq!(rest(fixture("stray-prose.ode")), [1.0]);
    assert_eq!(rest(fixture("time-only-for-output.ode")), [1.0]);
    assert_eq!(model(fixture("map-by-extension.dif"))["updates"]["x"], "r*x*(1 - x)");
}

#[test]
fn time_is_imported_and_can_be_frozen() {
    let pulse = fixture("pulse.ode");
    assert!(pulse.stdout.contains("can only be simulated") && pulse.stdout.contains("add `t` to the parameters"));
    let mut pulse = model(pulse);
    let simulation = json!({"model": pulse, "parameters": {"amp": 2}, "simulate": [{"until": 21}]});
    let end = run(&simulation.to_string()).table("trajectories").pop().unwrap();
    assert_near(end.number("x"), 1.0 - (-21f64).exp() + 2.0 * ((-1f64).exp() - (-11f64).exp()), 1e-8);
    pulse["parameters"]["t"] = json!(15);
    assert_eq!(
        run(&json!({"model": pulse, "parameters": {"amp": 2}}).to_string()).column("equilibria", "x"),
        json!([3.0])
    );
    assert_values("par t=15,amp=2", &[("1+amp*heav(t-10)*heav(20-t)", 3.0)]);
}

#[test]
fn a_file_is_a_map_when_xppaut_iterates_it() {
    let named = |name: &str| Scratch::new().write(name, "x'=-x").bifsweep(&format!("import {name}"));
    assert_eq!(model(named("m.dis"))["updates"]["x"], "-x");
    assert_eq!(model(imported("x(t+1)=y\ny'=x"))["updates"], json!({"x": "y", "y": "x"}));
    for name in ["m.DIF", "m.v2.dif"] {
        assert!(named(name).ok().stdout.contains("suggests a map"));
    }
    for options in ["@ METHOD=D", "@ meth=e,meth=d", "@ meth=0", "@ meth=heun", "@dt=1,meth=d", "@ dt=1 # meth=d"] {
        assert_eq!(model(imported(&format!("x'=-x\n{options}")))["updates"]["x"], "-x");
    }
    for options in ["@ meth=d\n@ meth=e", "@ meth=e\n@ meth=heun", "@ meth=5dp"] {
        assert_eq!(rest(imported(&format!("x'=1-x\n{options}"))), [1.0]);
    }
    assert!(imported("x'=-x\n@ meth = discrete").ok().stdout.contains("# Line 2: XPPAUT misses the method"));
}

#[test]
fn not_binds_as_a_product_does() {
    let cases =
        [("not(a)<b", 0.0), ("not(a)*3", 3.0), ("not(b)^0", 0.0), ("1+not(a)*3", 4.0), ("not a", 1.0), ("notch", 5.0)];
    assert_values("par a=0,b=2,notch=5", &cases);
    for formula in ["3*not(x)", "1&not(x)", "2<not(x)", "-not(x)", "not not x"] {
        imported(&format!("x'={formula}")).refused(&["model.ode:1", "`a*(not(b))`"]);
    }
}

#[test]
fn inverse_angles_keep_their_digits_near_axes_and_ends() {
    for y in [-2.0, -1e-9, 0.0, 1e-9, 2.0_f64] {
        for x in [-1.0, -1e-12, 0.0, 1e-12, 1.0] {
            assert_values(&format!("par b={y},a={x}"), &[("atan2(b,a)", y.atan2(x))]);
        }
    }
    // A parameter is the decimal that was written. acos(1 - d) = 2 asin(√(d/2)).
    let near_zero = 2.0 * 5e-13_f64.sqrt().asin();
    assert_values("par a=0.999999999999", &[("asin(a)", FRAC_PI_2 - near_zero), ("acos(a)", near_zero)]);
    assert_values("par a=-0.999999999999", &[("asin(a)", near_zero - FRAC_PI_2), ("acos(a)", PI - near_zero)]);
    for a in [1e-9, 0.3_f64] {
        assert_values(&format!("par a={a}"), &[("asin(a)", a.asin()), ("acos(a)", a.acos())]);
    }
    assert_values("par a=1", &[("asin(a)", FRAC_PI_2), ("acos(a)", 0.0), ("acos(-a)", PI)]);
}

#[test]
fn functions_without_a_counterpart_are_worked_out_for_constants() {
    let cases = [
        ("mod(-7,3)", 2.0),
        ("mod(7,-3)", 1.0),
        ("mod(-7,-3)", -4.0),
        ("flr(-1.5)^2", 4.0),
        ("ceil(-1.5)", -1.0),
        ("mod(twice,half(8))", 2.0),
        ("erf(-1)", -0.842_700_792_949_714_9),
        ("erfc(1.5)", 0.033_894_853_524_689_274),
        ("erfc(5)", 1.537_459_794_428_035e-12),
        ("lgamma(5)", 24.0_f64.ln()),
        ("lgamma(-0.5)", (2.0 * PI.sqrt()).ln()),
        ("besselj(-1,2)", -0.576_724_807_756_873_4),
        ("bessely(1,2)", -0.107_032_431_540_937_55),
    ];
    assert_values("number n=7\n!twice=2*n\nhalf(u)=u/2", &cases);
    assert_values("par n=7", &[("mod(n,2)", 1.0), ("flr(-n/2)", -4.0), ("ceil(n/2)", 4.0)]);
    imported("par n=7\nx'=erf(n)-x").refused(&["model.ode:2", "`erf`", "`number`"]);
    imported("x'=mod(1,0)-x").refused(&["`mod(1, 0)`"]);
}

#[test]
fn sums_and_shifts_are_written_out() {
    let cases = [
        ("sum(1,c)of(i')^2", 36.0),
        ("sum(-1.5,2.7)of(i')", 2.0),
        ("sum(3,1)of(1)", 0.0),
        ("sum(1,2)of(sum(1,3)of(i')+i')", 18.0),
        ("sum(1,2)of(g(2))", 6.0),
        ("sum(0,3)of(shift(a,i'))", 10.0),
        ("shift(b,-1.9)", 1.0),
        ("shift(x,1)", 7.0),
        ("sum(0,1)of(if(i'>0)then(shift(a,i'-1))else(0))", 1.0),
    ];
    assert_values("par a=1,b=2\nnumber c=3\n!e=4\nw=7\ng(u)=u*i'", &cases);
    imported("par n=2\nx'=sum(0,n)of(x)").refused(&["`sum`", "`number`"]);
    imported("x'=shift(x,4)").refused(&["`shift(x,4)`"]);
    imported("x'=sum(0,2e9)of(x)").refused(&["limit"]);
}

#[test]
fn subscripts_are_replaced_as_text() {
    assert_eq!(rest(imported("u[2..1]'=([j-3]^2)-u[j]")), [-1.0, -4.0]);
    for subscript in ["[2*j]", "[j/2]", "[J]", "[j*2+1]"] {
        imported(&format!("u[1..2]'={subscript}-u[j]")).refused(&[subscript]);
    }
}

#[test]
fn starts_are_xppauts() {
    let cases = [
        ("z1(0)=1/4\nz2(0)=-2*a", [1.0, -2.0]),
        ("z1(0)=2a\nz2(0)=2 # two", [0.0, 0.0]),
        ("init z1=2a,z2=a", [2.0, 0.0]),
        ("init z[1..2]=[j]/4", [1.0, 2.0]),
        ("%[1..2]\nz[j](0)=[j]/4\n%", [1.0, 2.0]),
        ("z[1](0)=3\nz2 (0)=3", [0.0, 0.0]),
        ("z[1..2](0)=ran(1)", [0.0, 0.0]),
        ("z[1..3](0)=b*[j]+z1\n!b=5*a\ninit z1=1", [11.0, 21.0]),
    ];
    for (lines, expected) in cases {
        let outcome = imported(&format!("par a=2\nz[1..2]'=-z[j]\n{lines}"));
        assert!(outcome.stdout.starts_with("# Line "), "{lines}");
        assert_eq!(starts(outcome), expected, "{lines}");
    }
}

#[test]
fn what_xppaut_skips_leaves_a_remark() {
    for line in ["hello", "the end [of it]", "a u=3", "more text", "but no", "---", "paper [Smith 1999]", "init\tx=3"] {
        let outcome = imported(&format!("x'=1-x\n{line}\ny'=-y\ninit y=2"));
        assert!(
            outcome.stdout.starts_with("# Line 2: ") && outcome.stdout.contains(&line.replace('\t', " ")),
            "{line}"
        );
        assert_eq!(starts(outcome), [0.0, 2.0]);
    }
    for line in ["do stop", "# see \\alpha"] {
        let outcome = imported(&format!("x'=1-x\n{line}\ninit x=3"));
        assert!(outcome.stdout.starts_with("# Line "), "{line}");
        assert_eq!(starts(outcome), [0.0]);
    }
    imported("x'=k-x\nconst k=3").refused(&["model.ode:1", "line 2, which XPPAUT skips"]);
    imported("2\nv x,y").refused(&["old format"]);
}

#[test]
fn what_no_equation_needs_is_left_out() {
    let causes =
        ["u=t", "u=erf(x)", "u=ran(1)", "wiener u", "table h h.tab\nu=h(x)", "markov u 2\n{0} {1}\n{1} {0}", "!u=x"];
    for cause in causes {
        let outcome = imported(&format!("early=late\nlate=2*u\n{cause}\nf(u,t)=u\nx'=f(1,t)-x\naux out=early"));
        assert!(
            ["`early` is left out", "`out` is left out"].iter().all(|part| outcome.stdout.contains(part)),
            "{cause}"
        );
        assert_eq!(rest(outcome), [1.0]);
        if cause != "u=t" {
            imported(&format!("early=late\nlate=2*u\n{cause}\nx'=early-x")).refused(&["not supported"]);
        }
    }
}

#[test]
fn the_depth_limit_counts_brackets() {
    let nested = |depth: usize| format!("x'=1-{}x{}", "(".repeat(depth), ")".repeat(depth));
    assert_eq!(rest(imported(&nested(100))), [1.0]);
    imported(&nested(101)).refused(&["brackets", "limit of 100"]);
    let with_operators = format!("x'=1-x\nunused={}t{}", "1+2*x^(".repeat(100), ")".repeat(100));
    assert_eq!(rest(imported(&with_operators)), [1.0]);
    imported(&format!("x'={}x", "-".repeat(5000))).refused(&["signs"]);
}
