import { path } from "/worker-part.mjs";
postMessage(path);
