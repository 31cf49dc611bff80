const ELF_MAGIC = 0x7f454c46;
const MACH_O_64_MAGIC = 0xcffaedfe;
const PE_MAGIC = 0x50450000;

const ELF_MACHINES: Readonly<Record<number, string>> = { 62: 'x64', 183: 'arm64' };
const MACH_O_CPUS: Readonly<Record<number, string>> = { 16777223: 'x64', 16777228: 'arm64' };
const PE_MACHINES: Readonly<Record<number, string>> = { 34404: 'x64', 43620: 'arm64' };

/** The target that a program's ELF, Mach-O or PE header is for, or `undefined` if it has none. */
export function targetOfExecutable(bytes: Buffer): string | undefined {
  if (bytes.length < 64) return undefined;
  const named = (system: string, arch: string | undefined): string => `${system}-${arch ?? 'other'}`;
  const magic = bytes.readUInt32BE(0);
  if (magic === ELF_MAGIC) return named('linux', ELF_MACHINES[bytes.readUInt16LE(18)]);
  if (magic === MACH_O_64_MAGIC) return named('darwin', MACH_O_CPUS[bytes.readUInt32LE(4)]);
  const peOffset = bytes.readUInt32LE(60);
  const isPe =
    bytes.toString('latin1', 0, 2) === 'MZ' &&
    peOffset + 6 <= bytes.length &&
    bytes.readUInt32BE(peOffset) === PE_MAGIC;
  return isPe ? named('win', PE_MACHINES[bytes.readUInt16LE(peOffset + 4)]) : undefined;
}
