import "named";
import "/hit/static-import.mjs";

const add = (tag, properties = {}) => document.body.appendChild(Object.assign(document.createElement(tag), properties));
const once = (target, event) => new Promise((resolve) => target.addEventListener(event, resolve));
const box = (className = "") => add("div", { className, textContent: "a" });

function assert(holds, what) {
  if (!holds) throw new Error(what);
}

async function network() {
  await fetch("/hit/fetch");
  await fetch(new Request("/hit/request", { method: "POST", body: "a" }));
  await fetch(new URL("/hit/url-object", location.href));
  await fetch(`${location.origin}/hit/own-origin`);
  await fetch("http://app.internal:8000/hit/own-host");
  await fetch("./hit/relative");
  const request = new XMLHttpRequest();
  request.open("GET", "/hit/xhr");
  request.send();
  await once(request, "load");
  const socket = new WebSocket(`ws://${location.host}/hit/socket`);
  await once(socket, "open");
  assert(socket instanceof WebSocket && socket.readyState === WebSocket.OPEN, "a hook has changed WebSocket");
  const events = new EventSource("/hit/events");
  await once(events, "open");
  events.close();
  await once(new Worker("/worker.js"), "message");
  await import("/hit/dynamic-import.mjs");
}

async function elements() {
  await once(add("script", { src: "/hit/script.js" }), "load");
  await once(add("link", { rel: "stylesheet", href: "/hit/link.css" }), "load");
  await once(add("iframe", { src: "/hit/frame" }), "load");
  await once(add("img", { src: "/hit/src-property" }), "error");
  await once(add("img", { srcset: "/hit/srcset-property 1x" }), "error");
  add("img").setAttribute("src", "/hit/set-attribute");
  box().innerHTML = "<p title='src=/a'><img src=/hit/inner-html>";
  assert(document.querySelector("p[title]").title === "src=/a", "text that is no URL has changed");
  box().insertAdjacentHTML("beforeend", '<img src="/hit/adjacent-html">');
  box().attachShadow({ mode: "open" }).innerHTML = "<img src='/hit/shadow'>";
}

function styles() {
  ["a", "b", "c", "d"].forEach(box);
  add("style", { textContent: ".a { background: url(/hit/style-text) }" });
  add("style").appendChild(document.createTextNode(".b { background: url('/hit/style-node') }"));
  add("style").sheet.insertRule('.c { background: url("/hit/insert-rule") }');
  const sheet = new CSSStyleSheet();
  sheet.replaceSync(".d { background: url(/hit/adopted) }");
  document.adoptedStyleSheets = [sheet];
  box().style.backgroundImage = "url(/hit/style-property)";
  box().style.setProperty("background", "url(/hit/set-property)");
  box().style.background = String.raw`url('\/hit\/escaped\.png')`;
  box().style.background = `url(${CSS.escape(`${location.origin}/hit/escaped-origin`)})`;
  box().style.cssText = "background: url(/hit/css-text)";
}

const buttons = {
  beacon: () => navigator.sendBeacon("/hit/beacon"),
  open: () => window.open("/hit/open"),
  href: () => (location.href = "/hit/href"),
  assign: () => location.assign("/hit/assign"),
  replace: () => location.replace("/hit/replace"),
  origin: () => (location.href = `${location.origin}/hit/origin`),
};
Object.entries(buttons).forEach(([textContent, onclick]) => add("button", { textContent, onclick }));
add("a", { textContent: "made-link", href: "/hit/made-link" });

async function run() {
  styles();
  await elements();
  await network();
  history.pushState(null, "", "/route/pushed");
  history.replaceState(null, "", "/route/replaced?a=1#b");
  document.getElementById("state").textContent = "done";
}
if (!location.pathname.endsWith("/quiet")) run();
