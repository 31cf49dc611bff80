/** An `@` straight after a Latin word belongs to an e-mail address or a version, and one after a slash to a path. */
const MENTION = /(?<![\w.%+\-/\\@\p{Script=Latin}])@(?=((?:\\ |\S){1,1024}))/gu;
/** Where prose may take over from a path: punctuation, or CJK text, which needs no space before it. */
const PROSE_START =
  /[.!?]+(?![\p{L}\p{N}_/.-])|[,;:)\]}>"'`*]|(?!\p{ASCII})\p{P}|(?<=\w)[\p{sc=Han}\p{sc=Hira}\p{sc=Hang}]/gu;
const MAX_READINGS = 12;

function readingsOf(word: string): string[] {
  const shorter = [...word.matchAll(PROSE_START)].map(({ index }) => word.slice(0, index)).reverse();
  const named = shorter.filter((path) => /[^./\\~]/.test(path)).slice(-MAX_READINGS);
  return word === '/' ? [] : [word, ...named];
}

/** For each `@` in a prompt, the paths that it may mean, longest first. */
export function findMentions(text: string): string[][] {
  const words = [...text.matchAll(MENTION)].map(([, word = '']) => word);
  return [...new Set(words)].map((word) => readingsOf(word.replaceAll('\\ ', ' ')));
}
