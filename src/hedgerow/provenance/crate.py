"""A study's run as a Workflow Run RO-Crate (https://w3id.org/ro/wfrun/workflow/0.5), written as JSON-LD."""

import json
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any
from urllib.parse import quote

from hedgerow.provenance.hashes import file_hash
from hedgerow.provenance.inspection import Record

Entity = dict[str, Any]

SPECIFICATION = "https://w3id.org/ro/crate/1.1"
WORKFLOW_PROFILE = "https://w3id.org/workflowhub/workflow-ro-crate/1.0"
PROFILES = {
    "https://w3id.org/ro/wfrun/process/0.5": ("Process Run Crate", "0.5"),
    "https://w3id.org/ro/wfrun/workflow/0.5": ("Workflow Run Crate", "0.5"),
    WORKFLOW_PROFILE: ("Workflow RO-Crate", "1.0"),
}
LANGUAGE = "https://w3id.org/workflowhub/workflow-ro-crate#snakemake"
LICENCE = "https://spdx.org/licenses/MIT"
COMPLETED = "http://schema.org/CompletedActionStatus"
MEDIA = {
    ".csv": "text/csv",
    ".json": "application/json",
    ".md": "text/markdown",
    ".parquet": "application/vnd.apache.parquet",
    ".pdf": "application/pdf",
    ".png": "image/png",
    ".safetensors": "application/octet-stream",
    ".yaml": "application/yaml",
}


def metadata(study: str, scale: str, records: Mapping[str, Record], files: Sequence[str]) -> str:
    """The text of ro-crate-metadata.json.

    Args:
        records: The study's records, by their paths.
        files: What the crate holds, with the Snakefile and params.yaml. Other files that the records name are
            described by their hashes alone.
    """
    made = {file: digest for record in records.values() for file, digest in record["outputs"].items()}
    read = {file: digest for record in records.values() for file, digest in record["inputs"].items()}
    digests = made | read
    names = {file: "#" + quote(file) for file in digests} | {file: quote(file) for file in files}
    entities = {file: _file(names[file], file, digests.get(file) or file_hash(file)) for file in names}
    entities["params.yaml"]["exampleOfWork"] = _link("#settings")
    for file in made:
        entities[file]["exampleOfWork"] = _link("#results")
    entities["Snakefile"] |= {
        "@type": ["File", "SoftwareSourceCode", "ComputationalWorkflow"],
        "programmingLanguage": _link(LANGUAGE),
        "input": _link("#settings"),
        "output": _link("#results"),
    }
    jobs = [entity for path, record in records.items() for entity in _job(record, names, path)]
    actions = [entity for entity in jobs if entity["@type"] == "CreateAction"]
    run = {
        "@id": "#run",
        "@type": "CreateAction",
        "name": f"The study {study} at the {scale} scale",
        "description": f"snakemake {study} --cores all --config scale={scale}",
        "instrument": _link("Snakefile"),
        "object": [_link(names[file]) for file in ["params.yaml", *read] if file not in made],
        "result": [_link(names[file]) for file in made],
        "startTime": min(action["startTime"] for action in actions),
        "endTime": max(action["endTime"] for action in actions),
        "actionStatus": COMPLETED,
    }
    root = {
        "@id": "./",
        "@type": "Dataset",
        "conformsTo": [_link(profile) for profile in PROFILES],
        "name": f"Hedgerow: {study}, {scale} scale",
        "description": f"The data, results, figures and provenance records of Hedgerow's study {study}.",
        "datePublished": datetime.now(UTC).isoformat(timespec="seconds"),
        "license": _link(LICENCE),
        "mainEntity": _link("Snakefile"),
        "hasPart": [_link(names[file]) for file in files],
        "mentions": [_link(action["@id"]) for action in [run, *actions]],
    }
    graph = [*_context(), root, run, *{entity["@id"]: entity for entity in jobs}.values(), *entities.values()]
    contexts = [f"{SPECIFICATION}/context", {"sha256": "https://w3id.org/ro/terms/workflow-run#sha256"}]
    return json.dumps({"@context": contexts, "@graph": graph}, indent=1) + "\n"


def _link(identifier: str) -> Entity:
    return {"@id": identifier}


def _file(identifier: str, file: str, digest: str) -> Entity:
    kind = MEDIA.get(Path(file).suffix, "text/plain")
    entity = {"@id": identifier, "@type": "File", "name": file, "encodingFormat": kind, "sha256": digest}
    if identifier.startswith("#"):
        return entity | {"@type": "CreativeWork", "description": "Kept by DVC, and not in this crate."}
    return entity | {"contentSize": str(Path(file).stat().st_size)}


def _job(record: Record, names: Mapping[str, str], path: str) -> list[Entity]:
    """One job as an action, with its settings and the software that ran it."""
    job, ended = "#job/" + quote(record["name"]), datetime.fromisoformat(record["ended"])
    settings = [
        {"@id": f"{job}/{quote(name)}", "@type": "PropertyValue", "name": name, "value": json.dumps(value)}
        for name, value in {**record["parameters"], "job seed": record["seed"]}.items()
    ]
    version = record["versions"]["hedgerow"]
    software = {"@id": f"#hedgerow-{version}", "@type": "SoftwareApplication", "name": "Hedgerow", "version": version}
    action = {
        "@id": job,
        "@type": "CreateAction",
        "name": f"{record['rule']}: {record['name']}",
        "description": f"Runs {record['function']}. Its record has the commit, the versions and the solves.",
        "instrument": _link(software["@id"]),
        "object": [*(_link(names[file]) for file in record["inputs"]), *(_link(item["@id"]) for item in settings)],
        "result": [_link(names[file]) for file in [*record["outputs"], path]],
        "startTime": (ended - timedelta(seconds=record["seconds"])).isoformat(timespec="seconds"),
        "endTime": record["ended"],
        "actionStatus": COMPLETED,
    }
    return [action, software, *settings]


def _context() -> list[Entity]:
    """The entities that every crate has."""
    parameter = {"@type": "FormalParameter", "additionalType": "File"}
    return [
        {
            "@id": "ro-crate-metadata.json",
            "@type": "CreativeWork",
            "about": _link("./"),
            "conformsTo": [_link(SPECIFICATION), _link(WORKFLOW_PROFILE)],
        },
        *({"@id": url, "@type": "CreativeWork", "name": name, "version": v} for url, (name, v) in PROFILES.items()),
        {"@id": LICENCE, "@type": "CreativeWork", "name": "MIT License", "description": "The MIT licence."},
        {
            "@id": LANGUAGE,
            "@type": "ComputerLanguage",
            "name": "Snakemake",
            "identifier": _link("https://doi.org/10.1093/bioinformatics/bts480"),
            "url": _link("https://snakemake.readthedocs.io"),
        },
        {"@id": "#settings", "name": "settings", **parameter},
        {"@id": "#results", "name": "results", "multipleValues": "True", **parameter},
    ]
