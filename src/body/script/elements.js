// Maps the URLs that scripts give to elements.

/** Taken before they are hooked. */
const NATIVE_ELEMENT = (({ getAttribute, setAttribute }) => ({ getAttribute, setAttribute }))(prototypeOf("Element") || {});

if (isNewPage) {
  const URL_PROPERTIES = {
    href: "Anchor Area Link Base",
    src: "Image Script IFrame Frame Embed Source Track Media Input",
    srcset: "Image Source",
    imageSrcset: "Link",
    action: "Form",
    formAction: "Button Input",
    poster: "Video",
    data: "Object",
    cite: "Quote Mod",
    ping: "Anchor Area",
    srcdoc: "IFrame",
    content: "Meta",
  };
  for (const [property, kinds] of Object.entries(URL_PROPERTIES)) {
    for (const kind of kinds.split(" ")) {
      hookSetters(prototypeOf(`HTML${kind}Element`), property, mapperFor(kind.toLowerCase(), property) || mapUrl);
    }
  }
  hookSetters(prototypeOf("SVGAnimatedString"), "baseVal", mapUrl);

  /**
   * @param {number} position that of the attribute's name
   * @returns {Change}
   */
  const attributeAt = (position) => (values, owner) => {
    const map = mapperFor(owner && owner.localName, values[position]);
    return map ? at(position + 1, map)(values, owner) : values;
  };
  hook(prototypeOf("Element"), "setAttribute", attributeAt(0));
  hook(prototypeOf("Element"), "setAttributeNS", attributeAt(1));

  /** @type {Mapper} */
  const mapContent = (text, owner) => {
    if (/^(script|textarea|title)$/.test(owner.localName)) return text;
    return owner.localName === "style" ? mapCss(text) : mapHtml(text);
  };
  for (const owner of [prototypeOf("Element"), prototypeOf("ShadowRoot")]) {
    hookSetters(owner, "innerHTML", mapContent);
    hook(owner, "setHTML setHTMLUnsafe", at(0, mapContent));
  }
  hookSetters(prototypeOf("Element"), "outerHTML", mapHtml);
  hook(prototypeOf("Element"), "insertAdjacentHTML", at(1, mapHtml));
  hook(prototypeOf("Range"), "createContextualFragment", at(0, mapHtml));
  hook(prototypeOf("Document"), "write writeln", (parts) => parts.map((it) => mapHtml(it)));
  hook(scope.Document, "parseHTMLUnsafe", at(0, mapHtml));
  hook(prototypeOf("DOMParser"), "parseFromString", (values, owner) =>
    values[1] === "text/html" ? at(0, mapHtml)(values, owner) : values
  );
}
