"""The multiple testing procedures, with one folder per method.

A folder holds the method's public functions, which read as the steps on its page of the manual,
its result class, and the code that only this method uses. It may import from every folder of the
package except `studies` and `bridge`. No method imports another: code that two of them need
belongs in a lower folder.
"""
