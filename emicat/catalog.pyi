# For editors in a checkout, where `catalog` lies beside this folder. Once installed, the package itself is here.
from ..catalog import Catalog as Catalog
