import Module, { register } from 'node:module';
import * as channelBase from '../../sdk/channel-base.ts';

const NAMES = ['@qwen-code/channel-base', '@qwen-code/qwen-code/channel-base'];
const SLOT = 'qwen-code.channel-base';

const moduleUrl = (source: string): string => `data:text/javascript,${encodeURIComponent(source)}`;

let isProvided = false;

/** Makes a plugin's `import` or `require` of the base yield the service's own. No file is involved, so any build can. */
export function provideChannelBase(): void {
  if (isProvided) return;
  isProvided = true;
  Reflect.set(globalThis, Symbol.for(SLOT), channelBase);
  const url = moduleUrl(`export const { ${Object.keys(channelBase)} } = globalThis[Symbol.for('${SLOT}')];`);
  register(
    moduleUrl(`export const resolve = (name, context, next) =>
      ${JSON.stringify(NAMES)}.includes(name) ? { url: ${JSON.stringify(url)}, shortCircuit: true } : next(name, context);`),
  );
  // Those hooks do not see `require`.
  const original = Module.prototype.require;
  Module.prototype.require = function (this: Module, name: string): unknown {
    return NAMES.includes(name) ? channelBase : original.call(this, name);
  } as typeof original;
}
