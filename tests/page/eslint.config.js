import js from "@eslint/js";

export default [
  { ignores: ["**/node_modules"] },
  js.configs.recommended,
  { rules: { "eqeqeq": "error", "no-eval": "error", "no-var": "error", "prefer-const": "error" } },
  {
    files: ["src/explore/page/*.js"],
    languageOptions: { sourceType: "script" },
    rules: {
      // tsc knows the browser's names, and those of the other script.
      "no-undef": "off",
      // A user's text must stay text.
      "no-restricted-properties": [
        "error",
        ...["innerHTML", "outerHTML", "insertAdjacentHTML", "write"].map((property) => ({ property })),
      ],
    },
  },
  { files: ["tests/page/*.js"], languageOptions: { globals: { document: "readonly", location: "readonly" } } },
];
