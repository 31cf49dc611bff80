import Module, { register } from 'node:module';
import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { brand } from '../../base/brand.ts';
import { messageOf } from '../../base/errors.ts';
import { isInside } from '../../base/files/paths.ts';
import { isObject } from '../../base/json.ts';
import { importOutside } from '../../base/loader-services.ts';
import { enabledExtensions } from '../../extensions/installed.ts';
import type { ChannelPlugin } from '../../sdk/channel-base.ts';
import * as channelBase from '../../sdk/channel-base.ts';
import type { Configuration } from '../../settings/configuration.ts';
import type { Warn } from '../../settings/environment.ts';
import { plugin as telegram } from './telegram/channel.ts';

const NAMES = ['@qwen-code/channel-base', '@qwen-code/qwen-code/channel-base', `${brand.npmPackage}/channel-base`];
const SLOT = 'qwen-code.channel-base';

const moduleUrl = (source: string): string => `data:text/javascript,${encodeURIComponent(source)}`;

let isProvided = false;

/** Makes a plugin's `import` or `require` of the base yield the service's own. No file is involved, so any build can. */
function provideChannelBase(): void {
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

export interface ChannelType {
  readonly plugin: ChannelPlugin;
  readonly label: string;
  readonly requiredFields: readonly string[];
}

interface PluginModule {
  readonly plugin?: Partial<ChannelPlugin>;
  readonly default?: PluginModule;
}

function typeOf(plugin: ChannelPlugin, label?: unknown, alsoRequired?: unknown): ChannelType {
  const fields = [plugin.requiredConfigFields ?? [], alsoRequired ?? []].flat().map(String);
  return {
    plugin,
    label: String(label ?? plugin.displayName ?? plugin.channelType),
    requiredFields: [...new Set(fields)],
  };
}

async function loadType(key: string, declared: unknown, folder: string): Promise<ChannelType> {
  if (!isObject(declared) || typeof declared.entry !== 'string' || !isInside(folder, resolve(folder, declared.entry)))
    throw new Error('its "entry" must be a path inside the extension.');
  const { entry, displayName, requiredConfigFields } = declared;
  if (/\.[cm]?tsx?$/.test(entry)) throw new Error(`${entry} is TypeScript. Compile it, and name the JavaScript.`);
  provideChannelBase();
  const exported = await importOutside<PluginModule>(pathToFileURL(resolve(folder, entry)).href);
  const plugin = exported.plugin ?? exported.default?.plugin;
  if (typeof plugin?.createChannel !== 'function')
    throw new Error(`${entry} exports no "plugin" with a createChannel.`);
  if (plugin.channelType !== key)
    throw new Error(
      `its channelType is "${plugin.channelType}", which differs from the manifest's key. Make them equal.`,
    );
  return typeOf(plugin as ChannelPlugin, displayName, requiredConfigFields);
}

/** The built-in type, then those of the enabled extensions. One broken plugin does not stop the rest. */
export async function loadChannelTypes(configuration: Configuration, warn: Warn): Promise<Map<string, ChannelType>> {
  const types = new Map([[telegram.channelType, typeOf(telegram)]]);
  for (const { folder, manifest } of await enabledExtensions(configuration, warn)) {
    for (const [key, declared] of Object.entries(manifest.channels)) {
      try {
        if (types.has(key)) throw new Error('that type is already registered.');
        types.set(key, await loadType(key, declared, folder));
      } catch (error) {
        warn(`Skipped the channel type "${key}" of the extension ${manifest.name}: ${messageOf(error)}`);
      }
    }
  }
  return types;
}
