// Maps what pages and workers ask of the network.

if (isNew) {
  hook(scope, "fetch Request WebSocket WebSocketStream EventSource Worker SharedWorker Audio", at(0, mapUrl));
  hook(scope, "importScripts", (urls) => urls.map(mapUrl));
  hook(scope, "FontFace", at(1, mapCss));
  hook(prototypeOf("XMLHttpRequest"), "open", at(1, mapUrl));
  hook(prototypeOf("Navigator"), "sendBeacon", at(0, mapUrl));
  hook(prototypeOf("Worklet"), "addModule", at(0, mapUrl));
  hook(prototypeOf("Clients"), "openWindow", at(0, mapUrl));
  hook(prototypeOf("WindowClient"), "navigate", at(0, mapUrl));
  hook(prototypeOf("Cache"), "add put match delete", at(0, mapUrl));
  hook(prototypeOf("Cache"), "addAll", at(0, (urls) => Array.from(urls, mapUrl)));
  hook(prototypeOf("CacheStorage"), "match", at(0, mapUrl));
  hook(prototypeOf("ServiceWorkerContainer"), "getRegistration", at(0, mapUrl));
  hook(prototypeOf("ServiceWorkerContainer"), "register", ([url, options]) => [
    mapUrl(url),
    options && { ...options, scope: mapUrl(options.scope) },
  ]);

  // A trusted value cannot be changed, so its text is mapped as the page's own policy makes it.
  hook(prototypeOf("TrustedTypePolicy"), "createScriptURL", at(0, mapUrl));
  hook(prototypeOf("TrustedTypePolicy"), "createHTML", at(0, mapHtml));
}
