//! No slip in writing `secrets` or `stores` puts a secret into a message.

use crate::support::command::Folder;

const SECRET: &str = "hunter2";

/// All that the subcommands which read files say of these. Each must refuse them.
fn refusals(folder: &Folder, files: &[&str]) -> String {
    let commands: [&[&str]; 9] = [
        &["check"],
        &["check", "--json"],
        &["test", "--json"],
        &["convert"],
        &["envoy"],
        &["istio", "--image", "registry.test/module"],
        &["serve", "--listen", "0", "--module", files[0], "--envoy", "/bin/false"],
        &["explain", "--json"],
        &["explain"],
    ];
    let refusal = |command: &[&str]| {
        let url: &[&str] = if command[0] == "explain" { &["/"] } else { &[] };
        let ran = folder.run(&[command, files, url].concat());
        assert_eq!(ran.code, 1, "{command:?} {ran:?}");
        ran.out + &ran.err
    };
    commands.map(refusal).concat()
}

#[test]
fn a_slip_is_named_by_its_place_and_cause_and_never_quoted() {
    let cases = [
        ("secrets:\n  key: {value:hunter2}", ":2: error: secrets.key.***: unknown key ***; expected one of: value"),
        ("secrets:\n  key:\n    env: A\n    hunter2:", ":4: error: secrets.key.***: unknown key"),
        ("secrets: {key: {value: abc,hunter2}}", "a value with a comma needs quotes"),
        ("secrets: {key:hunter2}", "secrets.***: expected an object"),
        ("secrets: {hunter2}", "secrets.***: expected an object"),
        ("secrets: {hunter2: {}}", "secrets.***: needs `value`"),
        ("secrets:\n  key:{value:hunter2, env: A}", ":2: error: secrets.***: expected an object"),
        ("secrets: [hunter2]", "secrets: expected an object"),
        ("secrets: {key: {value: [hunter2]}}", "secrets.key.value: expected a string; put it in quotes"),
        ("secrets: {key: {store: hunter2, key: a}}", "secrets.key.store: this name is not in `stores`"),
        ("secrets: {key: {env: hunter2}}\nversion: 2", "the secret \"key\" needs its variable"),
        ("secrets: {key: {value:hunter2, value:hunter2}}", ":1: error: the key *** is given twice"),
        ("secrets: {'theLongNameOfAKey:hunter2': {}}\nrules: [{backend: '${secret.theLongNameOfAKey}'}]", "not in"),
        ("stores: {vault: {token:hunter2}}", "stores.vault.***: unknown key"),
        ("stores: {a: {kind: hunter2}}", "stores.a.kind: unknown value ***; expected one of: consul, vault"),
        ("stores: {vault: {url: 'http://a:hunter2@b'}}", "stores.vault.url: the URL must not hold a user name"),
        ("{secrets:hunter2}", ":1: error: ***: unknown key ***"),
        ("secrets:{key:{value:hunter2}}", ":1: error: this is not a configuration"),
        ("Secrets: {key: {value:hunter2}}", "did you mean \"secrets\"?"),
        ("rules:\n- redirect: {}\n  secrets: {key: {value: hunter2}}", "it belongs at the top level"),
        ("rules:\n- {}\n- stores: {vault: {token: hunter2}}\n  mount: a", "rules[1].stores: unknown key"),
        ("backends:\n  secrets:\n    key: {value: hunter2}", ":3: error: backends.secrets.***: unknown key"),
        ("secrets: {key: {value: *hunter2}}", ":1: error: not valid YAML"),
        ("secrets: {key: {value: @hunter2}}", "column 24 cannot be read as it stands"),
        ("secrets: {key: {value: !!int hunter2}}", ":1: error: not valid YAML"),
        ("secrets: {key: {value: \"hunter2}}", ":1: error: not valid YAML"),
        ("secrets:\t/hunter2\t/hunter2\t200", "secrets: expected an object"),
        ("{\"secrets\": {\"key\": {\"value\": hunter2}}}", ":1: error: not valid JSON"),
        ("{\"secrets\": {\"key\": {\"value:hunter2\"}}}", ":1: error: not valid JSON"),
    ];
    for (text, wanted) in cases {
        let said = refusals(&Folder::with("rules", text), &["rules"]);
        assert!(said.contains(wanted) && !said.contains(SECRET), "{text}\n{said}");
    }
}

#[test]
fn files_that_disagree_about_a_secret_are_named_by_their_lines() {
    let folder = Folder::with("a", "secrets: {key:hunter2: 1}").and("b", "\nsecrets: {key:hunter2: 2}");
    let said = refusals(&folder, &["a", "b"]);
    assert!(said.contains("b:2: error: *** has another value at a:1") && !said.contains(SECRET), "{said}");
}

#[test]
fn an_entry_that_has_lost_its_heading_is_not_quoted() {
    let cases = [
        ("backends:\n  a: {url: 'http://a'}\n  vault: {token:hunter2}", ":3: error: backends.vault.***: unknown key"),
        ("backends:\n  vault: {token: hunter2}", "backends.vault.token: unknown key"),
        ("backends:\n  key: {value: abc,hunter2}", "backends.key.***: unknown key"),
        ("maps:\n  key: {env: A, fallback hunter2}", "maps.key.***: unknown key"),
        ("rules:\n- respond: {status: 200}\n#secrets:\n  a: {value: hunter2}", ":4: error: rules[0].a: unknown key"),
        ("rules:\n- respond: {status: 200}\n  a: hunter2", "rules[0].a: unknown key"),
        (
            "rules:\n- respond: {status: 200}\n- respond: {status: 201}\n  a: {value: hunter2}",
            "rules[1].a: unknown key",
        ),
        ("rules:\n#secrets:\n  a: {value: hunter2}", "rules: expected a list"),
        ("groups:\n- name: g\n  rules:\n    a: {value: hunter2}", "groups[0].rules: expected a list"),
        ("rules:\n- name: {value: hunter2}", "rules[0].name: expected a string"),
        ("tests:\n- url: /\n  a: {value: hunter2}\nversion: 2", "tests[0].a: unknown key"),
    ];
    for (text, wanted) in cases {
        let said = refusals(&Folder::with("rules", text), &["rules"]);
        assert!(said.contains(wanted) && !said.contains(SECRET), "{text}\n{said}");
    }
}

#[test]
fn a_kubernetes_secret_in_an_import_is_not_quoted() {
    let resources = [
        "kind: Secret, stringData: {auth: hunter2}",
        "kind: Secret, data: {auth: hunter2}",
        "kind: Secret, metadata: {annotations: {copy: hunter2}}",
        "kind: SealedThing, data: {auth: hunter2}",
    ];
    for resource in resources {
        let text = format!("imports:\n- from: ingress-nginx\n  document: {{kind: List, items: [{{{resource}}}]}}");
        let folder = Folder::with("rules", text);
        for said in [folder.run(&["check", "rules"]).out, folder.run(&["check", "--json", "rules"]).out] {
            assert!(said.contains("document.items[0]") && !said.contains(SECRET), "{resource}\n{said}");
        }
    }
}
