const { history, location: place } = window;

/** Routers find their path in all these ways. */
function path() {
  const base = document.querySelector("base");
  const { pathname } = window.location;
  const ways = [
    pathname,
    place.href.slice(place.origin.length).split(/[?#]/)[0],
    document.URL.replace(/^\w+:\/\/[^/]+|[?#].*/g, ""),
    `${location}`.slice(base.href.length - 1).split(/[?#]/)[0],
    new URL(location).pathname.slice(base.getAttribute("href").length - 1),
    ((owner) => owner["location"]["pathname"])(document),
  ];
  return [...new Set(ways)].join(" or ");
}

async function render() {
  const book = /^\/books\/(\d+)$/.exec(path());
  const show = (text) => (document.querySelector("h1").textContent = text);
  if (path() === "/checks") show(await (await import(new URL("checks.mjs", document.baseURI).href)).run());
  else show(book ? `book ${book[1]}` : { "/": "home" }[path()] || `no route for ${path()}`);
}

document.addEventListener("click", (event) => {
  const link = event.target.closest("a");
  if (!link || link.href.slice(0, document.baseURI.length) !== document.baseURI) return;
  event.preventDefault();
  history.pushState(null, "", link.pathname + link.search + link.hash);
  render();
});
document.getElementById("leave").onclick = () => (window.location = "/books/8");
addEventListener("popstate", render);
render();
