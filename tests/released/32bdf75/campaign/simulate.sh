awk -v x="$1" -v wood="$2" -v coated="$3" 'BEGIN { if (x > 3) exit 4
print (x - 1)^2 + (wood == "oak") + (coated == "TRUE") }'
