"""A MkDocs hook that lays the site out like the repository, so that links work in both."""

from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

ROOT = Path(__file__).parents[1]
PUBLISHED = """README.md docs/**/*.md docs/*.png configs/* results/*
    examples/*.md examples/*.csv examples/*.yaml examples/*.ipynb""".split()


def on_files(files: Files, config: MkDocsConfig) -> Files:
    """The theme's own files, and the published ones under their paths in the repository."""
    paths = (path.relative_to(ROOT) for pattern in PUBLISHED for path in sorted(ROOT.glob(pattern)))
    ours = [
        File(x.as_posix(), str(ROOT), config.site_dir, config.use_directory_urls) for x in paths
    ]
    return Files([*(file for file in files if file.src_dir != config.docs_dir), *ours])
