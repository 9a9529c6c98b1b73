"""Fails on a link in the manual whose file or heading does not exist, and on a page that the
README does not link to.
"""
import re
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
README = ROOT / 'README.md'
PAGES = sorted((ROOT / 'docs').glob('*.md'))


def prose(page):
    return re.sub(r'^```.*?^```', '', page.read_text(), flags=re.MULTILINE | re.DOTALL)


def anchors(page):
    """The names that GitHub gives to the page's headings."""
    return {re.sub(r'[^\w -]', '', heading.lower()).replace(' ', '-')
            for heading in re.findall(r'^#+ (.+)', prose(page), re.MULTILINE)}


def links(page):
    for name, anchor in re.findall(r'\]\((?!\w+:)([^)#]*)#?([^)]*)\)', prose(page)):
        yield (page.parent / name).resolve() if name else page, anchor


def problems():
    for page in [README, *PAGES]:
        for target, anchor in links(page):
            if not target.exists():
                yield f'{page.name} links to {target}, which does not exist'
            elif anchor and anchor not in anchors(target):
                yield f'{page.name} links to #{anchor}, which is no heading of {target.name}'
    for page in set(PAGES) - {target for target, _ in links(README)}:
        yield f'README.md does not link to {page.name}'


if __name__ == '__main__':
    sys.exit('\n'.join(problems()) or None)
