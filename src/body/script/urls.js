// Maps URLs into the public prefix.

// Taken before a deep mount hooks it.
const readBase = scope.document ? getterOf(scope.Node.prototype, "baseURI") : null;
const baseUrl = () => (readBase ? readBase.call(scope.document) : scope.location.href);
const prefix = settings.prefix;
const backend = settings.backend || "";
const hosts = (settings.hosts || "").split("-");
// A frame from `srcdoc` and a worker from a blob have their origin, but not in their address.
const home = new URL(/^http/.test(scope.origin) ? scope.origin : (element && element.src) || scope.location.href);
const isNested = backend.length > prefix.length && below(backend, prefix) !== null;

/** @param {string} segment */
function decoded(segment) {
  try {
    return decodeURIComponent(segment);
  } catch (_) {
    return segment;
  }
}

/**
 * What follows `start` in `path`, if that lies under it by whole segments.
 * @param {string} path
 * @param {string} start
 */
function below(path, start) {
  const wanted = start.split("/");
  const found = path.split("/", wanted.length);
  const isBelow = wanted.every((segment, at) => at < found.length && decoded(segment) === decoded(found[at]));
  return isBelow ? path.slice(found.join("/").length) : null;
}

/**
 * The low half of 64-bit FNV-1a, as the module computes it.
 * @param {string} host
 */
function digest(host) {
  return String([...host].reduce((hash, letter) => Math.imul(hash ^ letter.charCodeAt(0), 0x1b3), 0x84222325) >>> 0);
}

/** @param {URL} url */
const isBackendHost = (url) => hosts.includes(digest(url.host)) || hosts.includes(digest(url.hostname));

/**
 * The path, the query and the fragment.
 * @param {URL} url
 */
const afterHost = (url) => url.href.slice(url.href.indexOf("/", url.protocol.length + 2));

/**
 * Unlike `pathname`, which a deep mount hooks, it is always the path that the browser sends.
 * @param {URL} url
 */
const pathOf = (url) => afterHost(url).split(/[?#]/, 1)[0];

/**
 * @param {string} path
 * @returns {string | null} null if it is not the backend's
 */
function publicPath(path) {
  const rest = below(path, backend);
  if (prefix && below(path, prefix) !== null && !(isNested && rest !== null)) return path;
  return rest === null ? null : prefix + rest || "/";
}

const STANDS_FOR_A_URL = /^\[object (URL|Location|WorkerLocation|HTMLAnchorElement|HTMLAreaElement)\]$/;

/**
 * What is not text or a URL, such as a trusted type, stays.
 * @type {Mapper}
 */
function mapUrl(value) {
  if (typeof value !== "string" && !STANDS_FOR_A_URL.test(Object.prototype.toString.call(value))) return value;
  const text = String(value).trim();
  if (!/^(\/|\.\.|https?:|wss?:)/i.test(text)) return value;
  try {
    const base = new URL(baseUrl());
    let url = new URL(text, base);
    const isInternal = url.host !== home.host;
    if (isInternal && !isBackendHost(url)) return value;
    // One ".." too many does no harm at the root of a host, but here it would climb out.
    const place = text.startsWith("..") && below(pathOf(url), prefix) === null && below(pathOf(base), prefix);
    if (place) url = new URL(text, base.origin + backend + place);
    const path = publicPath(pathOf(url));
    if (path === null || (path === pathOf(url) && !isInternal)) return value;
    const rest = path + afterHost(url).slice(pathOf(url).length);
    if (/^(\.|\/[^/]|\/$)/.test(text) && !path.startsWith("//")) return rest;
    const ownScheme = url.protocol.startsWith("ws") ? home.protocol.replace("http", "ws") : home.protocol;
    return `${isInternal ? ownScheme : url.protocol}//${home.host}${rest}`;
  } catch (_) {
    return value;
  }
}

/**
 * @param {(text: string) => string} map
 * @returns {Mapper}
 */
const forText = (map) => (value) => (typeof value === "string" ? map(value) : value);

/**
 * Maps a URL inside a larger text. Only its start changes, and gains nothing that could end it.
 * @param {string} url
 */
function mapInPlace(url) {
  const [, space, start, rest] = /^(\s*)([\w\-.~:/%@]*)([^]*)$/.exec(url) || [];
  // A path that goes on in other characters is stood in for by a letter.
  const marker = /^[^?#\s]/.test(rest) ? "x" : "";
  const mapped = start ? String(mapUrl(start + marker)) : marker;
  return space + mapped.slice(0, mapped.length - marker.length) + rest;
}

const mapUrlList = forText((text) => text.replace(/\S+/g, mapInPlace));
const mapSourceSet = forText((text) =>
  text.replace(/([^\s,]\S*,(?=\s|$))|([^\s,]\S*)([^,]*)/g, (_, bare, url, rest) => mapInPlace(bare || url) + (rest || ""))
);
const mapRefresh = forText((text) =>
  text.replace(/^(\s*[\d.]+\s*[;,]\s*(?:url\s*=\s*)?['"]?)([^]*)/i, (_, start, url) => start + mapInPlace(url))
);
