const add = (tag, properties = {}) => document.body.appendChild(Object.assign(document.createElement(tag), properties));
const once = (target, event) => new Promise((resolve) => target.addEventListener(event, resolve, { once: true }));
const message = async (target) => (await once(target, "message")).data;
const failures = [];

function same(got, wanted, what) {
  if (got !== wanted) failures.push(`${what}: ${got}, not ${wanted}`);
}

function otherMeaningsStay() {
  const word = ["loca", "tion"].join("");
  same("a.location.pathname" + `location.href` + /a.location/.source, `a.${word}.pathname${word}.hrefa.${word}`, "text");
  const bare = Object.assign(Object.create(null), { location: 1, pathname: 2 });
  same(bare.location + bare.pathname, 3, "an object without a prototype");
  same(delete bare.location && word in bare, false, "delete");
  const asked = [];
  new Proxy({}, { get: (_, name) => asked.push(name), getPrototypeOf: () => asked.push("prototype") }).location;
  same(asked.join(), word, "a proxy");
  const owner = { location() { return this; } };
  same(owner.location(), owner, "this");
  same(((location) => JSON.stringify({ location }))("/tools/app/a"), `{"${word}":"/tools/app/a"}`, "a variable");
  same(((location) => location.querySelector("body"))(document), document.body, "a variable that holds the document");
  const { location: own, ...rest } = window;
  same(rest.document === document && own === location, true, "the rest of a pattern");
  same(Object.getOwnPropertyNames(Object.prototype).some((name) => /rewright/i.test(name)), false, "Object.prototype");
  same(location === document.location && location instanceof Location, true, "identity");
  same(JSON.parse(JSON.stringify(window.location)).pathname, "/checks", "JSON");
  same(new URL("https://other.test/tools/app/a").pathname, "/tools/app/a", "another host");
}

async function addresses() {
  same(window.unchangedPath.slice(0, 11), "/tools/app/", "a script that was not rewritten");
  same(window.inlinePath, window.unchangedPath.slice(10), "an inline script");
  const link = document.querySelector("a");
  same(link.getAttribute("href"), "/books/7?a=1#b", "an attribute");
  same(document.querySelector(`a[href="${link.getAttribute("href")}"]`), link, "a selector");
  same(add("div", { innerHTML: "<my-form action='/save'>" }).querySelectorAll('[action="/save"]').length, 1, "an unmapped attribute");
  same(`${link}`, `${location.origin}/books/7?a=1#b`, "a link");
  same(new URL(document.querySelector("script[type=module]").src).pathname, "/router.mjs", "a script's own URL");
  same((await fetch(location)).url, location.href, "a response");
}

async function workers() {
  same(await message(new Worker("/worker.js")), "/worker.js", "a worker");
  if (isSecureContext) same(await message(new Worker("/worker.mjs", { type: "module" })), "/worker.mjs", "a module worker");
  const code = `"use strict"; fetch("${location.origin}/hit/blob").then(function () { postMessage(this === undefined) })`;
  const url = URL.createObjectURL(new Blob(["/* a licence */", code], { type: "text/javascript" }));
  const worker = new Worker(url);
  URL.revokeObjectURL(url);
  same(await message(worker), true, "a worker from a blob");
}

async function frames() {
  const frame = add("iframe", { src: "/frame.html" });
  same(await message(window), "/frame.html /checks true", "a frame");
  same(frame.contentWindow.location.pathname, "/frame.html", "a frame from outside");
  add("iframe", { srcdoc: '<script nonce="n0">fetch("/hit/srcdoc").then((it) => parent.postMessage(it.ok, "*"))</script>' });
  same(await message(window), true, "a frame from srcdoc");
  same((await add("iframe").contentWindow.fetch(`${location.origin}/hit/blank`)).ok, true, "a blank frame");
}

export async function run() {
  otherMeaningsStay();
  await addresses();
  await workers();
  await frames();
  return failures.join("; ") || "all hold";
}
