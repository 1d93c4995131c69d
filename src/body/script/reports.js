// Says in the console what has left the prefix, and what may help.

const MOST_REPORTS = 50;
const reported = new Set();

/**
 * @param {string} subject of which there is one report
 * @param {string} text
 */
function report(subject, text) {
  if (reported.size >= MOST_REPORTS || reported.has(subject)) return;
  reported.add(subject);
  console.warn(`Rewright: ${text}`);
}

/**
 * @param {string} what
 * @param {string} text the URL
 * @param {string} remedy
 */
function reportIfOutside(what, text, remedy) {
  const url = new URL(text);
  const path = pathOf(url);
  const isOutside = url.host === home.host ? below(path, prefix) === null && path !== "/favicon.ico" : isBackendHost(url);
  if (!isOutside || !/^http/.test(url.protocol)) return;
  const advice = publicPath(path) === null ? "It is outside the mount's `to`, so it needs a rule of its own." : remedy;
  report(path, `${what} ${url.origin}${path} left the prefix ${prefix}/. ${advice}`);
}

/** @param {string} initiator */
function remedyFor(initiator) {
  if (initiator === "css") return "Its stylesheet was not rewritten; Envoy's debug log says why.";
  if (initiator === "script" && !scope.$rewright) return "If it is an import, add `deep: true` to the mount.";
  return "If it is this application's, `replace` the URL in the file that names it.";
}

if (isNew && scope.PerformanceObserver) {
  const observer = new scope.PerformanceObserver((/** @type {any} */ list) => {
    for (const entry of list.getEntries()) reportIfOutside("a request for", entry.name, remedyFor(entry.initiatorType));
  });
  observer.observe({ type: "resource", buffered: true });
}
