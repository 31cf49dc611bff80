/** From English text to its translation. */
export type Translations = ReadonlyMap<string, string>;

let current: { readonly code: string; readonly translations: Translations } = { code: 'en', translations: new Map() };

export function useLanguage(code: string, translations: Translations): void {
  current = { code, translations };
}

/** The code of the language that `t` answers in. */
export function currentLanguage(): string {
  return current.code;
}

/** The English text in the interface's language. `{{name}}` takes its value from `values`. */
export function t(english: string, values: Readonly<Record<string, string | number>> = {}): string {
  const text = current.translations.get(english) ?? english;
  return text.replace(/\{\{(\w+)\}\}/g, (whole, name: string) =>
    Object.hasOwn(values, name) ? String(values[name]) : whole,
  );
}
