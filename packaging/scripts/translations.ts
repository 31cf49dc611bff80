import { interfaceTexts, PACK_CODES, readPack } from '../translations.ts';

const texts = interfaceTexts();
const findings = PACK_CODES.flatMap((code) => {
  const known = Object.keys(readPack(code));
  const list = (verdict: string, these: string[], others: string[]): string[] =>
    these.filter((text) => !others.includes(text)).map((text) => `${code} ${verdict} ${JSON.stringify(text)}`);
  return [...list('lacks', texts, known), ...list('no longer needs', known, texts)];
});
console.log(findings.join('\n') || `Every pack has all ${texts.length} texts.`);
process.exitCode = findings.length > 0 ? 1 : 0;
