// Ways to step in before a built-in. A proxy keeps a function's name, length and properties, and `instanceof`.

/** @param {string} name */
const prototypeOf = (name) => scope[name] && scope[name].prototype;

/**
 * @param {any} owner
 * @param {string} names of functions or constructors
 * @param {ProxyHandler<Function>} handler
 */
function replace(owner, names, handler) {
  for (const name of names.split(" ").filter((it) => owner && typeof owner[it] === "function")) {
    const original = owner[name];
    owner[name] = new Proxy(original, handler);
    if (original.prototype) original.prototype.constructor = owner[name];
  }
}

/**
 * Changes the arguments of functions or constructors before they run.
 * @param {any} owner
 * @param {string} names
 * @param {Change} change
 */
function hook(owner, names, change) {
  replace(owner, names, {
    apply: (target, self, values) => Reflect.apply(target, self, change(values, self)),
    construct: (target, values, subclass) => Reflect.construct(target, change(values, null), subclass),
  });
}

/**
 * @param {number} position
 * @param {Mapper} map
 * @returns {Change}
 */
const at = (position, map) => (values, owner) => values.map((it, index) => (index === position ? map(it, owner) : it));

/**
 * A property's description, inherited or not. That of a missing one is empty.
 * @param {any} owner
 * @param {string} name
 * @returns {PropertyDescriptor}
 */
function describe(owner, name) {
  return owner ? Object.getOwnPropertyDescriptor(owner, name) || describe(Object.getPrototypeOf(owner), name) : {};
}

/**
 * @param {any} owner
 * @param {string} name
 */
const getterOf = (owner, name) => describe(owner, name).get;

/**
 * Changes what is assigned to properties.
 * @param {any} owner
 * @param {string} names
 * @param {Mapper} map
 * @param {(target: any, value: any) => void} [afterwards]
 */
function hookSetters(owner, names, map, afterwards) {
  for (const name of names.split(" ")) {
    const descriptor = describe(owner, name);
    const set = descriptor.set;
    if (!set) continue;
    Object.defineProperty(owner, name, {
      ...descriptor,
      set(value) {
        set.call(this, map(value, this));
        if (afterwards) afterwards(this, value);
      },
    });
  }
}
