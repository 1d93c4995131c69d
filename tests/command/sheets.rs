//! Redirect sheets.

use serde_json::json;

use crate::check::assert_findings;
use crate::files::converted;
use crate::support::command::Folder;

#[test]
fn layouts_differ_and_the_redirects_do_not() {
    let sheets = [
        "/a b,/é\nhttps://Old.test/c?d=1,https://new.test/,302\n",
        "source;target;status\n/a b;/é;\nhttps://old.test/c?d=1;https://new.test/;302,0\n",
        "Site move: March, 2026\t\t\n\n\t\t\nOld URL\tNew URL\tType\n/a b\t/é\n\n\nhttps://old.test/c?d=1\thttps://new.test/\tTemporary",
        "sep=;\n\"New URL\";\"Old title\";\"Old URL\";\"Code\"\n\"/é\";\"a;b\";\"/a b\";\nhttps://new.test/;;https://old.test/c?d=1;302 Found\n",
        "Address,Status Code,Status,Redirect URL\n/a b,,,/é\nhttps://old.test/c?d=1,302,Found,https://new.test/\n",
        ",,,\n,fromUrl, toUrl, statusCode\n, \"/a b\", /é\u{a0},\n,https://old.test/c?d=1 , https://new.test/ , 302\n",
        "# exported today\nredirect_from|redirect_to|status\n/a b|/é\nredirect_from|redirect_to|status\nhttps://old.test/c?d=1|https://new.test/|302",
    ];
    let wanted = json!([{"from": "/a b", "to": "/%C3%A9"}, {"host": "old.test", "from": "/c?d=1", "to": "https://new.test/", "status": 302}]);
    for sheet in sheets {
        assert_eq!(converted(sheet.as_bytes(), &[])["redirects"], wanted, "{sheet}");
    }
    assert_eq!(converted(b"/a   /b  308\n", &[])["redirects"], json!([{"from": "/a", "to": "/b", "status": 308}]));
}

#[test]
fn no_row_is_dropped_or_guessed_at_in_silence() {
    let cases: [(&str, &[&str]); 21] = [
        (
            "Old Path,New Path,Code\nold-a,new-a,302\nold-b,new-b,302\n/c,/d,302",
            &["2 error the source \"old-a\" must start", "3 error the source \"old-b\" must start"],
        ),
        ("From,To\nold-page,new-page\n/c,/d", &["2 error the source \"old-page\" must start"]),
        ("old-a,new-a,302\n/c,/d,302", &["1 error the source \"old-a\" must start"]),
        ("old-a,new-a\n/c,/d", &["1 warning skipped this row as an unknown header"]),
        ("Old shop,new shop\nOld URL,New URL\n/c,/d", &["1 notice skipped this row as a title"]),
        ("from,to,notes\n/a,/b,spring", &["2 notice only column 1 is read"]),
        ("from,to,notes,enabled\n/a,/b,spring,\n/c,/d,,no", &["3 warning only column 1 is read"]),
        (
            "Title\n\n\nfrom,to\n\n/a,/b\nTotal: 1",
            &["1 notice skipped this row as a title", "7 warning skipped this row, which has no URL"],
        ),
        ("Spalte 1,Spalte 2\n/a,/b", &["1 warning skipped this row as an unknown header"]),
        (
            "from,to\n/a,\n,/b\nc,/d\nc,d",
            &[
                "2 error the target is empty",
                "3 error the source is empty",
                "4 error the source \"c\" must start",
                "5 error the source \"c\"",
            ],
        ),
        ("www.a.test/a,/b\n/c,/d", &["1 error the source \"www.a.test/a\" must start"]),
        ("/a\n/c,/d", &["1 error the target is empty"]),
        ("/a,/b\n/c,/d,/e", &["2 error the row has URLs in more than two columns"]),
        ("old,new,new url\n/a,/b,/c", &["1 error more than one column could be the target"]),
        ("from,to\n/a,/b,c", &["2 error the row has more cells than the header"]),
        ("/a,/b,c", &["1 warning only column 1 is read"]),
        (
            "from,to,status\n/a,/b,soon\n/c,/d,500\n/e,/f,410",
            &["2 error \"soon\" is not a status", "3 error 500 is not a redirect status", "4 warning this row answers"],
        ),
        ("from,to,status\n/a,/b,soon", &["2 error \"soon\" is not a status"]),
        ("/a,\"/b\n/c,/d", &["1 error the target runs over several lines"]),
        ("/a#top,/b\n/c/*,/d", &["1 error a browser never sends", "2 warning a * is matched as it stands"]),
        ("only,words\nand,more", &["1 error no row has two URLs"]),
    ];
    for (sheet, wanted) in cases {
        assert_findings(&Folder::with("sheet.csv", sheet), &["sheet.csv"], wanted);
    }
}

#[test]
fn comments_are_skipped_and_a_gone_page_needs_no_target() {
    let sheets = [
        "from,to,status\n# \"old\n/a,/b,301\n#/c,/d,301\n/e,,410",
        "/a /b 301\n# /c /d 301\n/e 410\n",
        "# from the old site to the new\n/a\t/b\t301\n\t# /c\t/d\n/e\t-\t410",
        "#;new;old;code\n1;/b;/a;301\n2;;/e;410 Gone",
    ];
    for sheet in sheets {
        let wanted = json!([{"from": "/a", "to": "/b", "status": 301}, {"from": "/e", "status": 410}]);
        assert_eq!(converted(sheet.as_bytes(), &[])["redirects"], wanted, "{sheet}");
    }
    let wanted = json!([{"from": "/a", "status": 451}, {"from": "/b", "status": 404}]);
    assert_eq!(converted(b"/a,,451\n/b,,404", &[])["redirects"], wanted);
}

#[test]
fn a_title_may_start_with_the_key_of_the_secrets() {
    let cases = [
        ("moves.csv", "stores: moved in spring"),
        ("moves", "stores: moved in spring"),
        ("moves", "secrets: the old blog"),
        ("moves.csv", "stores:"),
        ("moves.csv", "stores: moved in spring\nauthor: Kim"),
    ];
    for (name, title) in cases {
        let said = Folder::with(name, format!("{title}\nOld URL,New URL\n/a,/b\n")).run(&["check", name]).ok();
        assert!(said.contains("skipped this row as a title") && said.contains("1 redirect"), "{title}\n{said}");
    }
}
