# Cuts the tagged commit once, and publishes that one folder everywhere. docs/releasing.md lists the secrets.
name: Release

on:
  push:
    tags: ["v*"]

# One release at a time, because each reads and then moves "latest".
concurrency: release

permissions:
  contents: read

jobs:
  cut:
    runs-on: ubuntu-latest
    environment: release
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with: { node-version: 20, cache: npm }
      # The recorded streams are not in the repository, and under CI their test fails without them.
      - run: npm ci && npm run typecheck && npm test -- --exclude tests/models/streams.test.js
      - run: go install github.com/goreleaser/nfpm/v2/cmd/nfpm@v2.45.2 && echo "$(go env GOPATH)/bin" >>"$GITHUB_PATH"
      - name: Cut and sign
        env:
          SIGN_KEY: ${{ secrets.SIGN_KEY }}
          PREVIOUS_SIGN_KEY: ${{ secrets.PREVIOUS_SIGN_KEY }}
          QWEN_SIGN_PASSPHRASE: ${{ secrets.SIGN_PASSPHRASE }}
        run: |
          umask 077
          printf '%s\n' "$SIGN_KEY" >"$RUNNER_TEMP/key.pem"
          keys=(--sign-key "$RUNNER_TEMP/key.pem")
          if [ -n "$PREVIOUS_SIGN_KEY" ]; then
            printf '%s\n' "$PREVIOUS_SIGN_KEY" >"$RUNNER_TEMP/previous.pem"
            keys+=(--sign-key "$RUNNER_TEMP/previous.pem")
          fi
          npm run release -- cut --version "$GITHUB_REF_NAME" --node-dist https://nodejs.org/dist --packages "${keys[@]}"
      - uses: actions/upload-artifact@v4
        with: { name: release, path: dist/release, compression-level: 0 }

  publish:
    needs: cut
    runs-on: ubuntu-latest
    environment: release
    permissions:
      contents: write
      # For npm's trusted publishing, and its provenance statement.
      id-token: write
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with: { node-version: 20, cache: npm }
      - run: npm ci
      - uses: actions/download-artifact@v4
        with: { name: release, path: dist/release }
      - name: Publish to OSS and GitHub, and sign their indexes
        env:
          OSS_ACCESS_KEY_ID: ${{ secrets.OSS_ACCESS_KEY_ID }}
          OSS_ACCESS_KEY_SECRET: ${{ secrets.OSS_ACCESS_KEY_SECRET }}
          OSS_ENDPOINT: ${{ vars.OSS_ENDPOINT }}
          OSS_BUCKET: ${{ vars.OSS_BUCKET }}
          OSS_REGION: ${{ vars.OSS_REGION }}
          OSS_ADDRESSING: ${{ vars.OSS_ADDRESSING }}
          GITHUB_TOKEN: ${{ github.token }}
          SIGN_KEY: ${{ secrets.SIGN_KEY }}
          PREVIOUS_SIGN_KEY: ${{ secrets.PREVIOUS_SIGN_KEY }}
          QWEN_SIGN_PASSPHRASE: ${{ secrets.SIGN_PASSPHRASE }}
        run: |
          umask 077
          trap 'rm -f "$RUNNER_TEMP"/*.pem' EXIT
          printf '%s\n' "$SIGN_KEY" >"$RUNNER_TEMP/key.pem"
          keys=(--sign-key "$RUNNER_TEMP/key.pem")
          if [ -n "$PREVIOUS_SIGN_KEY" ]; then
            printf '%s\n' "$PREVIOUS_SIGN_KEY" >"$RUNNER_TEMP/previous.pem"
            keys+=(--sign-key "$RUNNER_TEMP/previous.pem")
          fi
          npm run release -- publish dist/release --to oss "${keys[@]}"
          npm run release -- publish dist/release --to github "${keys[@]}"
      # Trusted publishing needs npm 11.5.1 or later, which comes with Node 24.
      - uses: actions/setup-node@v4
        with: { node-version: 24 }
      - run: npm run release -- publish dist/release --to npm
        env:
          # Only for a package's first version, or a registry without trusted publishing.
          NPM_TOKEN: ${{ secrets.NPM_TOKEN }}
          # npm refuses provenance from a private repository.
          NPM_CONFIG_PROVENANCE: ${{ !github.event.repository.private }}
      - name: Check that the mirrors are identical
        run: |
          github=$(jq -r .githubRoot release/identity.json)
          aliyun=$(jq -r .aliyunRoot release/identity.json)
          npm run release -- verify dist/release "$github/download/$GITHUB_REF_NAME" "$aliyun/$GITHUB_REF_NAME"
