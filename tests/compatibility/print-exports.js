// Prints what a module exports. It is a program of its own, so that Node loads the module and not the test runner.
import { pathToFileURL } from 'node:url';

const BUILT_IN = [null, Object.prototype, Function.prototype, Error, Error.prototype];
const ON_EVERY_CLASS = ['constructor', 'length', 'name', 'prototype'];

/** Inherited members count, since a method may move to a base class. */
function membersOf(object) {
  if (BUILT_IN.includes(object)) return [];
  const own = Object.getOwnPropertyNames(object).filter((name) => !ON_EVERY_CLASS.includes(name));
  return [...own, ...membersOf(Object.getPrototypeOf(object))];
}

function linesOf([name, value]) {
  if (Array.isArray(value)) return [`${name}: array`, ...value.map((item) => `${name} has ${JSON.stringify(item)}`)];
  if (typeof value !== 'function' || !String(value).startsWith('class')) return [`${name}: ${typeof value}`];
  return [
    `${name}: class`,
    ...membersOf(value).map((member) => `${name}.${member}`),
    ...membersOf(value.prototype).map((member) => `${name}#${member}`),
  ];
}

const lines = Object.entries(await import(pathToFileURL(process.argv[2]).href)).flatMap(linesOf);
console.log(JSON.stringify([...new Set(lines)].sort()));
