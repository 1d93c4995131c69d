// Finds the URLs in styles and markup.

const CSS_ESCAPE = /\\[\da-f]{1,6}\s?|\\[^]/.source;
const CSS_CHARACTER = new RegExp(`${CSS_ESCAPE}|[^]`, "gi");

/** @param {string} url */
function mapCssUrl(url) {
  if (!url.includes("\\")) return mapInPlace(url);
  const written = url.match(CSS_CHARACTER) || [];
  // Only ASCII has a part in a URL's syntax.
  const letterOf = (/** @type {string} */ it) =>
    /^\\[\da-f]/i.test(it) ? String.fromCharCode(Math.min(parseInt(it.slice(1), 16), 128)) : it.slice(-1);
  const plain = written.map(letterOf).join("");
  const mapped = mapInPlace(plain);
  let kept = 0;
  while (kept < plain.length && plain[plain.length - 1 - kept] === mapped[mapped.length - 1 - kept]) kept++;
  return mapped.slice(0, mapped.length - kept) + written.slice(written.length - kept).join("");
}

const CSS_TOKEN = new RegExp(
  [
    /((?:(?:^|[^\w-])url\(|@import|image-set\()\s*(?:["']|&quot;)?)(?=[/\\]|https?[:\\])/.source +
      `((?:${CSS_ESCAPE}|[^"'()\\s\\\\])*)(["']?)`,
    /\/\*[^]*?\*\//.source,
    /"[^"\\\n]*(?:\\[^][^"\\\n]*)*"/.source,
    /'[^'\\\n]*(?:\\[^][^'\\\n]*)*'/.source,
  ].join("|"),
  "gi"
);
const mapCss = forText((text) =>
  /url\(|@import|image-set\(/i.test(text)
    ? text.replace(CSS_TOKEN, (all, start, url, end) => (url ? start + mapCssUrl(url) + end : all))
    : text
);

/** For the URL of a resource with an `integrity`. A deep mount does more. */
// eslint-disable-next-line prefer-const
let mapHashedUrl = mapInPlace;

const ATTRIBUTES = /[^"'>]*(?:(?:"[^"]*"|'[^']*')[^"'>]*)*/.source;
// Without the start of a comment in it, the script can stand inline.
const HTML_TOKEN = new RegExp(
  `<!-{2}[^]*?-->|<(script|style|textarea|title)(?=[\\s/>])(${ATTRIBUTES})>([^]*?)(?=</\\1|$)|<([a-z][^\\s/>]*)(?=[\\s/>])(${ATTRIBUTES})>`,
  "gi"
);

/** @type {Mapper} */
const mapHtml = forText((text) =>
  text.replace(HTML_TOKEN, (all, textName, textAttributes, content, name, attributes) => {
    if (name) return `<${name}${mapAttributes(name, attributes)}>`;
    if (!textName) return all;
    return `<${textName}${mapAttributes(textName, textAttributes)}>${/style/i.test(textName) ? mapCss(content) : content}`;
  })
);

/**
 * @param {string} tag
 * @param {string} text
 */
function mapAttributes(tag, text) {
  const mapAddress = /(^|\s)integrity\s*=/i.test(text) && !/modulepreload/i.test(text) ? mapHashedUrl : mapInPlace;
  return text.replace(/([^\s"'=/]+)(\s*=\s*)("[^"]*"|'[^']*'|[^\s]*)|[^\s"'=/]+/g, (all, name, equals, value) => {
    const map = name && mapperFor(tag.toLowerCase(), name);
    if (!map) return all;
    const quote = /^["']/.test(value) ? value[0] : "";
    const inside = quote ? value.slice(1, -1) : value;
    return name + equals + quote + (map === mapUrl ? mapAddress : map)(inside) + quote;
  });
}

/**
 * @param {string} tag
 * @param {string} attribute
 * @returns {Mapper | null}
 */
function mapperFor(tag, attribute) {
  switch (String(attribute).toLowerCase()) {
    case "href": case "src": case "xlink:href": case "formaction": case "poster": case "cite": case "background":
      return mapUrl;
    case "action":
      return tag === "form" ? mapUrl : null;
    case "data":
      return tag === "object" ? mapUrl : null;
    case "ping":
      return mapUrlList;
    case "srcset": case "imagesrcset":
      return mapSourceSet;
    case "style": case "fill": case "stroke": case "filter": case "mask": case "clip-path":
      return mapCss;
    case "srcdoc":
      return mapHtml;
    case "content":
      return tag === "meta" ? mapRefresh : null;
    default:
      return null;
  }
}
