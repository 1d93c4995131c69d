use super::{IMPORT, VALUE};
use crate::body::sample::{Mount, check, check_pair, in_chunks};
use crate::body::{Rewriter, Syntax};

const SCRIPT: fn() -> Syntax = || Syntax::Script;

/// `«a»` must pass through the function for values, and `‹a›` through that for imports. What stands in `⟨⟩` is added.
fn check_marked(cases: &[&str]) {
    for case in cases {
        let kept: String = case.split(['⟨', '⟩']).step_by(2).collect();
        let wanted = case
            .replace("«location»", "«location,0»")
            .replace('«', str::from_utf8(VALUE).unwrap())
            .replace('‹', str::from_utf8(IMPORT).unwrap());
        let wanted = wanted.replace(['»', '›'], ")").replace(['⟨', '⟩'], "");
        check_pair(SCRIPT, kept.replace(['«', '»', '‹', '›'], "").as_bytes(), wanted.as_bytes());
    }
}

#[test]
fn whatever_has_a_location_is_passed_through_the_function() {
    check_marked(&[
        "«window».location.pathname",
        "a=«this.b.#c».location,«d(e,«f».location)[0]».location.href='/'",
        "return «(a||b)».location",
        "«a // b\n ».location",
        "«a»?.location;«a?.b»?.location;«a»['location'];«a»?.[\"location\"]",
        "«a».location=b;delete «a».location;«a».location();[«a».location]=b;typeof «a».location",
        "`a${«b».location}c${`${«location».d}`}`",
        "if(a)«(b)».location;else «c».location;for(a of «b».location);x=>«x».location",
        "«of».location;«from».location;«a.new.if».location",
        "\u{feff}«a».location",
    ]);
}

#[test]
fn the_name_is_passed_where_it_is_read() {
    check_marked(&[
        "«location».href;«location»[a];«location»?.b;new URL(«location».href)",
        "a=«location»;b=c||«location»,d=()=>«location»;e=f?«location»:«location»;`${«location»}`",
        "«location»+'';«top».location!=«location»;«location»===a;return «location»",
        "const {pathname}=«location»\nnext()",
        "function g(){return typeof location>'u'?null:«location»}var l=a?b:«location»,c",
        "new URL('.',«location»);f(«location»,a)(«location»)",
        "a={...«location»,b:«location»,⟨location:⟩«location»};f([«location»],{a:[«location»]});x=>({⟨location:⟩«location»})",
    ]);
}

#[test]
fn the_name_stays_where_it_is_not_read() {
    check_marked(&[
        "var location;let a,location,b;const location=1;function location(){};class location{}",
        "function f(location){};(a,location)=>a;location=>a;async(location)=>a;x={m(location){}};try{}catch(location){}",
        "function f({location},[location],{a:location},{a:{location}},...location){}",
        "let [a,location]=b;({a:location}=«b=c»);for(const {location} of a);for(location in a);for(var a,location;;);",
        "location='/a';location+='a';location||=a;location++;a=location=b;(location)=a",
        "x={location:1,location(){},get location(){}};class A{location;static location=1\nlocation\n*g(){}}",
        "class A{a=1\nlocation\n['x'](){}\ndefault\nlocation\nb};function f(){return\n{var a,location,b}}",
        "location:for(;;){break location;continue location}",
        "import {location} from 'a';import b,{location} from 'a';import * as location from 'a';export {a,location};",
        "typeof location=='undefined';typeof(location);new location.A;relocation.a;a.locations;a.#location",
    ]);
}

#[test]
fn a_chain_stays_that_a_call_would_change() {
    check_marked(&[
        "new a.location;new a.b(c).location;new (a).location;super.location;new.target.location",
        "a?.b.location;a?.(b).location",
        "x=function(){}(a).location;'a'.location;/a/g.location;a`b`.location;1.5.location;é.location",
        "await(a).location;é\na.location",
        "({get['location'](){},set [\"location\"](a){},async['location'](){}});class A{static['location']=1}",
        "class A{a\n['location']=1};let a,b\n(a||b).location.c;var d\n[a][0].location;debugger\n(a).location",
        "a=1.\n(b).location",
        &format!("a({}).location", "b,".repeat(600)),
    ]);
}

#[test]
fn a_pattern_with_the_name_takes_it_from_the_stand_in() {
    check_marked(&[
        "const{history:a,location:b}=«window»,c={location:1}",
        "let a,{location:{pathname}}=«f(b).c»\nnext()",
        "({location}=«a||b»);function f({location}=«self»){}",
        "var {location:l}=«typeof window<'u'?window:{}»,{other}=window;c?{location}=«a»:b",
        "let {location}=«a||'b'»;let {location}=«a»/*\n*/b();let {location}=«a»\u{2028}b();let {location}=«a»//c",
        "let {location}=a||'b'//c",
        "let {location}=a\n++b;let {location}=a\n.b;let {location}=a+b\nc()",
    ]);
}

#[test]
fn a_statement_without_its_semicolon_does_not_become_a_call() {
    check_marked(&[
        "a=b\n⟨;⟩«location».c()\n⟨;⟩«d».location",
        "'use strict'\r\n⟨;⟩«location».a;function f(){}⟨;⟩«location».b",
        "if(a)\n«location».b\nelse\n«location».c;a++\n«location».d;a\n++«b».location.e",
    ]);
}

#[test]
fn space_outside_ascii_is_no_operand() {
    for space in ["\u{a0}", "\u{3000}", "\u{feff}", "\u{2028}"] {
        check_marked(&[&format!(
            "if{space}(a){space}\n«location».b;c={space}\n«d».location;return{space}/'/,«e».location"
        )]);
    }
    check_pair(SCRIPT, b"if(a)\xa0\nlocation.b", b"if(a)\xa0\nlocation.b");
    check_marked(&["// – a.location\u{2028}«location».b"]);
}

#[test]
fn text_and_comments_stay() {
    check_marked(&[
        r#"'location.a\'location.b';"a.location\\";«location».c"#,
        "'a\\\r\nlocation.b';`location.a $ {location.b} \\${location.c} \\`a.location`;«location».d",
        "// location.a '\n/* a.location ** / ` */«location».b",
        "#!/bin/a.location '\n<!-- don't a.location\n«location».b",
        "<![CDATA[ «location».a;",
    ]);
}

#[test]
fn a_regular_expression_is_told_from_a_division() {
    let patterns = [
        "",
        "a=",
        "f(",
        "return ",
        "if(a)",
        "a?b:",
        "{}",
        "for await(a of b)",
        "for(a of",
        "for(const from of",
        "case a:{}",
        "x=>",
    ];
    for start in patterns {
        check_marked(&[&format!(r#"{start}/location.a'"[/`]\/a.location/g,«location».b"#)]);
    }
    for start in ["a", "a.return", "f(a)", "a[0]", "a++", "1.", "'a'", "`a${b}`", "x={}", "of", "/a/", "a.if(b)"] {
        check_marked(&[&format!("{start}/«location».a/«b».location")]);
    }
}

#[test]
fn imports_are_mapped() {
    check_marked(&[
        "import(‹a›);import(‹'/a'›,b);import(‹«location».a›);import(‹f(a,b)›).c",
        "import('./a');import(`../${a}`);a.import(b);x={import(a,b){}};class A{import(...a){}\nimport(){}}",
    ]);
    let declarations =
        r#"import"@@/a";import b from '@@/b';export*from"@@/c";import d from "./d";f(from,"/e");a.from`/f`"#;
    check(SCRIPT, &[declarations, "a=from\n'/a'", &format!("f(a),'a'\nfrom,'/a'{}", " ".repeat(600))]);
}

#[test]
fn after_what_makes_no_sense_nothing_is_changed() {
    for nonsense in ["(]", "}", "'a\n", "=/a\n", &"[".repeat(1_002)] {
        check_marked(&[&format!("«location».a;{nonsense};location.b")]);
        let mut rewriter = Rewriter::new(Vec::new(), Some(SCRIPT()));
        rewriter.write(nonsense.into(), false, &Mount);
        assert!(rewriter.is_incomplete() && !rewriter.is_holding());
    }
}

#[test]
fn little_is_held_whatever_the_script_goes_on_with() {
    for start in ["a", "'", "`", "/*", "//", "x=/", "a(", "import(", "f(location", "{location}=", "from'", "location"] {
        for filler in ["a", " ", "a.", "a,"] {
            let script = start.to_owned() + &filler.repeat(10_000);
            let out = Rewriter::new(Vec::new(), Some(SCRIPT())).write(script.clone().into(), false, &Mount);
            assert!(out.len() + 1_100 > script.len(), "{start}{filler}");
        }
    }
}

#[test]
fn a_chunk_that_cannot_grow_further_keeps_its_brackets_in_pairs() {
    let out =
        in_chunks(Rewriter::new(Vec::new(), Some(SCRIPT())), "a.location;".repeat(200_000).as_bytes(), usize::MAX);
    let count = |bracket: u8| out.iter().filter(|byte| **byte == bracket).count();
    assert!(out.ends_with(b";a.location;") && count(b'(') > 100_000);
    assert_eq!(count(b'('), count(b')'));
}
