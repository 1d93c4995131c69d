importScripts("/hit/import-scripts.js");
fetch("/hit/worker-fetch").then(() => postMessage("done"));
