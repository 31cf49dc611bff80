/** Where `prepare.sh` puts the programs that it installs. */
export const PREPARED = process.env.QWEN_TEST_TOOLS ?? '/var/cache/qwen-test-tools';
