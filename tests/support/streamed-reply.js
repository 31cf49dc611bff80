/** A step of the scripted OpenAI model that the test streams by hand, with `say` and then `end`. */
export function streamedReply() {
  let begin;
  const started = new Promise((resolve) => {
    begin = resolve;
  });
  const chunk = (delta, finish) =>
    `data: ${JSON.stringify({ choices: [{ index: 0, delta, finish_reason: finish }] })}\n\n`;
  return {
    step: ({ response }) => begin(response.writeHead(200, { 'content-type': 'text/event-stream' })),
    say: async (content) => (await started).write(chunk({ content })),
    think: async (text) => (await started).write(chunk({ reasoning_content: text })),
    end: async () => (await started).end(`${chunk({}, 'stop')}data: [DONE]\n\n`),
  };
}
