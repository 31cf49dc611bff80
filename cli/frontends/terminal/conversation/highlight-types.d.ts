// Stands in for the library's declarations, which would add the browser's globals to the whole project.
declare module 'highlight.js/lib/core' {
  const hljs: {
    listLanguages(): string[];
    registerLanguage(name: string, grammar: unknown): void;
    registerAliases(alias: string, options: { languageName: string }): void;
    getLanguage(name: string): object | undefined;
    highlight(code: string, options: { language: string; ignoreIllegals: boolean }): { value: string };
  };
  export default hljs;
}

declare module 'highlight.js/lib/languages/*' {
  const grammar: unknown;
  export default grammar;
}
