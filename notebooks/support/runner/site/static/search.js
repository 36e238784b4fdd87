// Lists the sections that hold every word of the query. SECTIONS comes from search.py.

const GREEK = { η: "eta", γ: "gamma", λ: "lambda", β: "beta", σ: "sigma", μ: "mu", ε: "epsilon",
  θ: "theta", π: "pi" };

const FILLERS = new Set("a an are do does how i is of the what where which why".split(" "));

// Punctuation counts only inside a word, as in "3.14", "1e-7" or "table1.ratio". The words that
// merely make a question are dropped, unless there are no others.
function wordsOf(query) {
  const words = query.toLowerCase().match(/[\p{L}\p{N}]+(?:[-._][\p{L}\p{N}]+)*/gu) ?? [];
  const telling = words.filter((word) => !FILLERS.has(word));
  return telling.length ? telling : words;
}

// A word matches at the start of a word, and a number only as a whole: "2" is not in "20" or "1.2".
function pattern(words) {
  const one = (word) => {
    const letter = Object.keys(GREEK).find((key) => key === word || GREEK[key] === word);
    if (letter) return `(?:${letter}|(?<![a-z])${GREEK[letter]}(?![a-z]))`;
    const literal = word.replaceAll(".", "\\.");
    return `(?<![a-z0-9]|\\d\\.)${literal}${/\d$/.test(word) ? "(?!\\.?\\d)" : "[a-z]*"}`;
  };
  // In a phrase, whatever wordsOf drops may stand between the words.
  const between = `(?:[^\\p{L}\\p{N}]|\\b(?:${[...FILLERS].join("|")})\\b)+`;
  return new RegExp(words.map(one).join(between), "giu");
}

// The whole phrase in a heading counts most, then a formula's number, as in "(3.14)", and then
// how often the phrase stands in the text, or else how many of its pairs of words do.
function score(title, text, words) {
  const count = (some, where) => (where.match(pattern(some)) || []).length;
  if (!words.length || !words.every((word) => count([word], `${title} ${text}`))) return 0;
  const pairs = words.slice(1).filter((word, k) => count([words[k], word], text)).length;
  const density = (count(words, text) + pairs / words.length) / Math.sqrt(1 + text.length / 500);
  return 1 + 100 * count(words, title) + 50 * text.includes(`(${words[0]})`) + 10 * density;
}

function entry([page, address, title, text], words) {
  const item = document.createElement("li");
  const link = item.appendChild(document.createElement("a"));
  link.href = address;
  link.textContent = title === page ? title : `${page} › ${title}`;
  const at = [pattern(words), pattern([words[0]])].map((p) => text.search(p)).find((k) => k >= 0);
  const from = Math.max((at ?? 0) - 70, 0);
  const excerpt = item.appendChild(document.createElement("p"));
  excerpt.textContent = `${from ? "…" : ""}${text.slice(from, from + 220)}${text ? "…" : ""}`;
  return item;
}

// The sections that hold the words, the best first.
function ranked(words) {
  return SECTIONS.map((section) => [score(section[2], section[3], words), section])
    .filter(([points]) => points)
    .sort((a, b) => b[0] - a[0])
    .map(([, section]) => section);
}

const query = new URLSearchParams(location.search).get("q") || "";
for (const field of document.querySelectorAll("input[name=q]")) field.value = query;
if (query.trim()) {
  const words = wordsOf(query);
  const found = ranked(words);
  document.getElementById("found").textContent =
    `${found.length || "No"} section${found.length === 1 ? "" : "s"} found.`;
  document.getElementById("sections").append(...found.map((section) => entry(section, words)));
}
