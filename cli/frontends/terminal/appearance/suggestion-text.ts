import { cleanLine } from './clean-text.ts';

const CJK = /[\p{Script=Han}\p{Script=Hiragana}\p{Script=Katakana}\p{Script=Hangul}]/u;
const TOO_LONG = 100;

const ONE_WORD =
  /^(\/[\w:-]+|(yes|yeah|yep|no|ok|okay|sure|continue|proceed|commit|push|deploy|retry|undo|stop|ja|nein|weiter|sim|não|continuar|да|нет|продолжай)[.!]?)$/i;

const DISCARDED: Readonly<Record<string, RegExp>> = {
  praise:
    /\b(thanks|thank you|looks (good|great)|sounds good|well done|(good|great|nice) (job|work)|that work(s|ed)|makes sense|lgtm)\b|^(great|nice|perfect|awesome|excellent)\b|谢谢|感谢|太好了|不错|很好|完美|ありがとう|素晴らしい|\b(danke|obrigad[oa])\b|спасибо/i,
  assistantVoice:
    /^(let me|i['’](ll|ve|m going)|i (will|can|have|would|think|notice)|here(['’]s| is| are)|you (can|could|should|might)|would you like|do you want|sure,|certainly|of course)(?!\w)|^(让我|我来|我将|我会|以下是)/i,
  severalSentences: /[.!?]\s+\S|[。！？]\s*\S/,
  markdown: /[`\n\r]|\*\S.*\*|^(#+|[-*+>]|\d+\.)\s|\[.*\]\(.*\)|~~|(^|\s)__?\S.*_(\s|$)/,
  label: /^[\p{L} ]{1,24}(:\s|：)|^[([（<].*[)\]）>]$/u,
  errorText: /^(api error|error\b|request (timed out|failed)|invalid api key|prompt is too long|rate limit)/i,
  noSuggestion:
    /\b(no (\w+ )?(suggestions?|prediction)|nothing (\w+ )?(to (suggest|add|say)|found)|no (obvious|clear) next|(stay|staying|remain) silent|silence)\b|^(none|nothing|n\/a)\b|(没有|暂无|无)建议|提案(なし|はありません)/i,
};

function hasGoodLength(text: string): boolean {
  const characters = [...text].length;
  if (CJK.test(text)) return characters >= 2 && characters <= 30;
  const words = text.split(' ').length;
  return words === 1 ? ONE_WORD.test(text) : words <= 12;
}

/** The model's prediction, if it reads like something that the user would type. */
export function usablePrediction(answer: string): string | undefined {
  const bare = answer.trim().replace(/^["“「]([^"“”「」]*)["”」]$/, '$1');
  if (bare.length >= TOO_LONG || Object.values(DISCARDED).some((pattern) => pattern.test(bare))) return undefined;
  const text = cleanLine(bare);
  return hasGoodLength(text) ? text : undefined;
}

/** `X`, from the reply's last tip of the form "Tip: type `X` …". */
export function tipIn(reply: string): string | undefined {
  const tips = [...reply.matchAll(/\bTip:\**[ \t]+type[ \t]+`([^`\n]{1,99})`/gi)];
  return cleanLine(tips.at(-1)?.[1] ?? '') || undefined;
}
