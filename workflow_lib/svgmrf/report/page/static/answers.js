// A view's answers and their tables, as page/questions.py declares them.
const LISTED_CELLS = 10;

function phrases(question, columns, rows, subjects) {
  const column = (key) => columns.find((own) => own.key === key);
  const doubt = (row) => mark(column("mark")?.values[row]);
  const cell = (key, row) => {
    const own = key === "other" ? question.keys.split(" ").map(column).find(({ values }) => !subjects.includes(values[row])) : column(key);
    return [own?.kind, own?.values[row] ?? null];
  };
  const shown = (part, row) => {
    const [key, form] = part.split(":");
    if (key === "mark") return doubt(row);
    if (key === "link") {
      const href = address({ programme: cell("programme_a", row)[1], with: cell("programme_b", row)[1] });
      return [element("a", { class: "more", href }, "show")];
    }
    const [kind, value] = cell(key, row);
    if (form === "of") return value ? [" of ", ...cellContent(kind, value)] : [];
    if (form === "fold") return [`${rounded(2 ** Math.abs(value))}×`];
    if (form === "way") return [value > 0 ? "higher" : "lower"];
    return kind === "decimal" && value !== null ? [inSentence(value)] : cellContent(kind, value, "short");
  };
  // Text and fields take turns.
  const parts = question.phrase.split(/[{}]/);
  const fixed = parts.filter((part, i) => i % 2 && !part.endsWith("*"));
  const groups = new Map();
  for (const row of rows) {
    const same = JSON.stringify(fixed.map((part) => (/:(fold|way)/.test(part) ? shown(part, row) : cell(part.split(":")[0], row))));
    (groups.get(same) ?? groups.set(same, []).get(same)).push(row);
  }
  const isListed = fixed.length < (parts.length - 1) / 2;
  const listed = (key, own) => {
    // Of a name's rows the first stands for it, unless a later one has no mark.
    const best = new Map();
    for (const row of own) if (!best.has(cell(key, row)[1]) || !doubt(row).length) best.set(cell(key, row)[1], row);
    return shortList([...best.values()], (row) => [...shown(key, row), ...doubt(row)], (parts.length === 3 ? 2 : 1) * LISTED_CELLS, key === "programme" ? "; " : ", ");
  };
  const phrase = (own) => [element("div", {}, ...parts.flatMap((part, i) =>
    (i % 2 === 0 ? [part] : part.endsWith("*") ? listed(part.slice(0, -1), own) : shown(part, own[0]))))];
  return shortList(isListed ? [...groups.values()] : rows.map((row) => [row]), phrase, question.most, "");
}

// Where nothing is called, the reader must learn whether anything was tested.
function nothingCalled(question, columns, rows, isCapped) {
  const p = columns.find(({ key }) => key === "adjusted_p");
  const tests = rows.filter((row) => (p?.values[row] ?? null) !== null).length;
  if (p && rows.length && !tests) return "Not tested";
  const answer = rows.length ? question.none : question.empty;
  return isCapped ? `${answer}, among the rows that this page holds` : tests ? `${answer}, in ${plural(tests, "test")}` : answer;
}

// Gives { title, brief, table }, or nothing where the question does not arise.
function answer(question, columns, rows, subjects, { file, capped } = {}) {
  if (!rows.length && !question.empty) return null;
  const called = columns.find(({ key }) => key === "called");
  const findings = rows.filter((row) => called?.values[row] ?? true);
  const brief = findings.length ? phrases(question, columns, findings, subjects) : [quiet(nothingCalled(question, columns, rows, capped))];
  if (!rows.length) return { title: question.title, brief };
  const notes = [question.about ?? "", capped ? " This page holds only the best rows of the whole table." : ""];
  const table = element("details", { class: "table" },
    element("summary", {}, `${question.title} `, quiet(plural(rows.length, "row"))),
    element("p", { class: "quiet" }, ...notes, ...(file ? [" From ", element("span", { class: "file" }, file), "."] : [])),
    ...dataTable(`${subjects.join(" ")} ${question.title}`, columns, rows));
  return { title: question.title, brief, table };
}

async function answersOf(view, subjects) {
  return Promise.all(data.views[view].map(async (question) => {
    const columns = await unpacked(`table-view-${question.table}`);
    const keys = columns.filter(({ key }) => question.keys.split(" ").includes(key));
    const needed = Math.min(keys.length, subjects.length) || 1;
    const rows = [...columns[0].values.keys()].filter((row) => keys.filter(({ values }) => subjects.includes(values[row])).length >= needed);
    return answer(question, columns, rows, subjects, data.evidence[question.table]);
  }));
}

// An answer from rows that the page works out itself. `kinds` are the columns, as { key: [label, kind] }.
function ownAnswer(question, kinds, rows, subject) {
  const columns = Object.entries(kinds).map(([key, [label, kind]]) => ({ key, label, kind, values: rows.map((row) => row[key] ?? null) }));
  return answer({ most: 4, ...question }, columns, [...rows.keys()], [subject]);
}
