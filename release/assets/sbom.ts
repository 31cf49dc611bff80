import { sha256 } from '../../cli/setup/checksums.ts';
import { type BuiltFile, jsonFile } from '../../packaging/files.ts';
import type { Component } from '../../packaging/notices.ts';
import type { Plan } from '../plan.ts';

/** A native program as one target's archive holds it. */
export interface ShippedProgram {
  readonly component: Component;
  readonly target: string;
  readonly sha256: string;
}

const npmPurl = (name: string, version: string): string => `pkg:npm/${name.replace('@', '%40')}@${version}`;

function describe(
  { name, version, license }: Component,
  type: string,
  purl: string,
): { 'bom-ref': string } & Record<string, unknown> {
  return { type, 'bom-ref': purl, name, version, purl, licenses: [{ expression: license }] };
}

function describeProgram({
  component,
  target,
  sha256: content,
}: ShippedProgram): { 'bom-ref': string } & Record<string, unknown> {
  const { name, version } = component;
  const purl = `${name === 'node' ? `pkg:generic/node@${version}` : npmPurl(name, version)}?platform=${target}`;
  return { ...describe(component, 'application', purl), hashes: [{ alg: 'SHA-256', content }] };
}

/** A UUID made from the content, since a random one would change with every cut. */
function serialNumber(content: unknown): string {
  return `urn:uuid:${sha256(JSON.stringify(content)).replace(/^(.{8})(.{4}).(.{3}).(.{3})(.{12}).*/, '$1-$2-8$3-8$4-$5')}`;
}

/** CycloneDX 1.6: the packages whose code is in the bundle, and each target's Node and ripgrep. */
export function sbom(
  { build, time }: Plan,
  bundled: readonly Component[],
  programs: readonly ShippedProgram[],
): BuiltFile {
  const { identity, version } = build;
  const libraries = bundled.map((each) => describe(each, 'library', npmPurl(each.name, each.version)));
  const components = [
    ...new Map([...libraries, ...programs.map(describeProgram)].map((each) => [each['bom-ref'], each])).values(),
  ];
  const ours = { name: identity.npmPackage, version, license: 'MIT', notice: '' };
  const product = describe(ours, 'application', npmPurl(identity.npmPackage, version));
  const body = {
    metadata: { timestamp: time.toISOString(), component: product },
    components,
    dependencies: [{ ref: product['bom-ref'], dependsOn: components.map((each) => each['bom-ref']) }],
  };
  const header = { bomFormat: 'CycloneDX', specVersion: '1.6', serialNumber: serialNumber(body), version: 1 };
  return jsonFile(`${identity.archiveStem}.cdx.json`, { ...header, ...body });
}
