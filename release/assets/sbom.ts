import { sha256 } from '../../cli/setup/checksums.ts';
import { type Component, npmPurl } from '../../packaging/components/component.ts';
import { type BuiltFile, jsonFile } from '../../packaging/files.ts';
import type { Plan } from '../plan.ts';

/** The native programs and libraries in one target's archive. */
export interface TargetComponents {
  readonly target: string;
  readonly components: readonly Component[];
}

type Entry = { 'bom-ref': string } & Record<string, unknown>;

function describe(
  { name, version, license, purl, cpe, source, hash, files }: Component,
  type: string,
  ref = purl,
): Entry {
  return {
    type,
    'bom-ref': ref,
    name,
    version,
    purl,
    cpe,
    licenses: [{ expression: license }],
    hashes: hash && [hash],
    externalReferences: source && [{ type: 'source-distribution', url: source }],
    components: files?.map(({ path, sha256: content }) => ({
      type: 'file',
      name: path,
      hashes: [{ alg: 'SHA-256', content }],
    })),
  };
}

/** A UUID made from the content, since a random one would change with every cut. */
function serialNumber(content: unknown): string {
  return `urn:uuid:${sha256(JSON.stringify(content)).replace(/^(.{8})(.{4}).(.{3}).(.{3})(.{12}).*/, '$1-$2-8$3-8$4-$5')}`;
}

/**
 * CycloneDX 1.6. The list is flat, because some scanners read only its top level. `dependencies` says what is
 * compiled into which program.
 */
export function sbom(
  { build, time }: Plan,
  bundled: readonly Component[],
  targets: readonly TargetComponents[],
): BuiltFile {
  const { identity, version } = build;
  const libraries = bundled.map((each) => describe(each, 'library'));
  const natives = targets.flatMap(({ target, components }) =>
    components.map((component) => {
      const { purl, contains } = component;
      const ref = `${purl}${purl.includes('?') ? '&' : '?'}platform=${target}`;
      const entry = {
        ...describe(component, contains ? 'application' : 'library', ref),
        properties: [{ name: 'target', value: target }],
      };
      return { entry, parts: (contains ?? []).map((part) => describe(part, 'library')) };
    }),
  );
  const direct = [...libraries, ...natives.map(({ entry }) => entry)];
  // A package that is also inside Node keeps the entry that has its hash.
  const all = [...natives.flatMap(({ parts }) => parts), ...direct];
  const refsOf = (entries: readonly Entry[]): string[] => [...new Set(entries.map((each) => each['bom-ref']))];
  const name = identity.npmPackage;
  const product = describe({ name, version, license: 'MIT', purl: npmPurl(name, version) }, 'application');
  const body = {
    metadata: { timestamp: time.toISOString(), component: product },
    components: [...new Map(all.map((each) => [each['bom-ref'], each])).values()],
    dependencies: [
      { ref: product['bom-ref'], dependsOn: refsOf(direct) },
      ...natives.map(({ entry, parts }) => ({ ref: entry['bom-ref'], dependsOn: refsOf(parts) })),
    ],
  };
  const header = { bomFormat: 'CycloneDX', specVersion: '1.6', serialNumber: serialNumber(body), version: 1 };
  return jsonFile(`${identity.archiveStem}.cdx.json`, { ...header, ...body });
}
